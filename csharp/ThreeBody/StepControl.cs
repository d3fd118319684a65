using Motes.Compute;
using Motes.Lanes;
using static Motes.Lanes.LaneMath;

namespace Motes.ThreeBody;

/// <summary>
/// Chooses each lane's Taylor step, in units of dt, and gives up on a lane that would cost without bound.
/// </summary>
internal struct StepControl<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Short enough for a float to count the samples of many steps exactly.</summary>
    public const int LongestStep = 1 << 16;

    // A lane starts with this many steps to spend, and earns more as its time advances.
    private const int FirstCredit = 100_000, CreditPerSample = 16, MostCredit = 1_000_000;

    private readonly T toleranceSquared, collapse;
    private T longest, credit;

    public StepControl(
        in Gravity<T> gravity, in Shape<T> position, in Shape<T> velocity, double tolerance, Precision precision)
    {
        // A step goes as the closest distance to the power 3/2. Where it has shrunk this much, that distance is down
        // to the last digits of the positions: 2e-9 of what it was in double, 5e-6 in single.
        collapse = T.Broadcast(precision == Precision.Single ? 1e-8 : 1e-13);
        toleranceSquared = T.Broadcast(tolerance * tolerance);
        credit = T.Broadcast(FirstCredit);

        Vec3<T> squares = position.SquaredSides, cubes = T.InverseCubes(squares), speeds = velocity.SquaredSides;
        T falling = gravity.TotalMass * (cubes.X + cubes.Y + cubes.Z);
        T passing = (speeds.X / squares.X) + (speeds.Y / squares.Y) + (speeds.Z / squares.Z);
        longest = Step = Min(T.Broadcast(LongestStep), T.Broadcast(0.2) / T.Sqrt(falling + passing));
    }

    /// <summary>The step chosen last, which is the next series' unit of time; NaN once the lane is given up.</summary>
    public T Step { readonly get; private set; }

    /// <summary>Whether the credit, and not a collision, was the reason to give up.</summary>
    public readonly bool IsSpent => T.AllAtMost(credit, default);

    /// <summary>Sets <see cref="Step"/> from what <see cref="Taylor.Expand"/> returned.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Choose(T error)
    {
        // The error goes as the step to the power 22 or 24. The 16th root when shrinking and the 32nd when growing
        // both err on the short side, and need only square roots.
        T root = T.Sqrt(T.Sqrt(T.Sqrt(T.Sqrt(toleranceSquared / error))));
        T step = Min(T.Broadcast(LongestStep), Step * Min(T.Broadcast(3), Min(root, T.Sqrt(root))));
        longest = Max(step, longest);
        credit = Min(T.Broadcast(MostCredit), T.MulAdd(T.Broadcast(CreditPerSample), step, credit - T.Broadcast(1)));

        T lost = T.Broadcast(double.NaN);
        Step = T.IfAtMost(default, credit, T.IfAtMost(collapse * longest, step, step, lost), lost);
    }
}
