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

    // A lane starts with this many steps to spend. It earns more with each radian of the system's widest orbit, but
    // from 16 to 65,536 for each dt.
    private const int FirstCredit = 100_000, CreditPerRadian = 1000, MostCredit = 1_000_000;

    private readonly T toleranceSquared, collapse, creditPerSample, overEnergy2, mostWeight;
    private T longest, credit;

    /// <param name="gravity">At time zero.</param>
    /// <param name="position">Likewise.</param>
    /// <param name="velocity">Likewise.</param>
    /// <param name="tolerance">A step's error relative to the sides; less in a close pass.</param>
    /// <param name="close">The share of the system's size below which a pass of all its mass counts as close.</param>
    /// <param name="precision">Of the kernel that takes the steps.</param>
    /// <param name="boundsWork">Whether a lane is given up when its credit is spent.</param>
    public StepControl(
        in Gravity<T> gravity, in Shape<T> position, in Shape<T> velocity, double tolerance, double close,
        Precision precision, bool boundsWork)
    {
        // A step goes as the closest distance to the power 3/2. Where it has shrunk this much, that distance is 2e-9 of
        // what it was in double and 5e-6 in single, and rounding would spoil the energy.
        collapse = T.Broadcast(precision == Precision.Single ? 1e-8 : 1e-13);
        toleranceSquared = T.Broadcast(tolerance * tolerance);
        double leastTolerance = precision == Precision.Double ? 1e-17 : 1e-10;
        mostWeight = T.Broadcast(Math.Pow(Math.Max(tolerance / leastTolerance, 1), 2));
        credit = T.Broadcast(FirstCredit);

        Vec3<T> squares = gravity.ActingSquares(position), cubes = T.InverseCubes(squares);
        Vec3<T> speeds = velocity.SquaredSides;
        T falling = gravity.TotalMass * (cubes.X + cubes.Y + cubes.Z);
        T passing = (speeds.X / squares.X) + (speeds.Y / squares.Y) + (speeds.Z / squares.Z);
        longest = Step = Min(T.Broadcast(LongestStep), T.Broadcast(0.2) / T.Sqrt(falling + passing));

        T size2 = Max(squares.X, Max(squares.Y, squares.Z)), energy = gravity.TotalMass / T.Sqrt(size2);
        overEnergy2 = Min(
            T.Broadcast(close * close) / (energy * energy), T.Broadcast(precision == Precision.Single ? 1e37 : 1e300));
        creditPerSample = !boundsWork ? T.Broadcast(double.PositiveInfinity)
            : Min(Max(T.Broadcast(CreditPerRadian) * T.Sqrt(energy / size2), T.Broadcast(16)), T.Broadcast(65_536));
    }

    /// <summary>The step chosen last, which is the next series' unit of time; NaN once the lane is given up.</summary>
    public T Step { readonly get; private set; }

    /// <summary>
    /// The squared error of a series, from what <see cref="Taylor.Expand"/> returned. In a close pass a pair's kinetic
    /// and potential energy are far above the system's, and a side's error changes that energy in proportion.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public readonly T WeightedError(in Gravity<T> gravity, in Vec3<T> errors, in Vec3<T> overSquares)
    {
        Vec3<T> pairs = gravity.Pairs, potentials = overEnergy2 * pairs * pairs * overSquares;
        return Vec3<T>.Dot(errors, new(Weight(potentials.X), Weight(potentials.Y), Weight(potentials.Z)));
    }

    /// <summary>Sets <see cref="Step"/> from the squared error.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Choose(T error)
    {
        // The error goes as the step to the power 22 or 24. The 16th root when shrinking and the 32nd when growing
        // both err on the short side, and need only square roots.
        T root = T.Sqrt(T.Sqrt(T.Sqrt(T.Sqrt(toleranceSquared / error))));
        T step = Min(T.Broadcast(LongestStep), Step * Min(T.Broadcast(3), Min(root, T.Sqrt(root))));
        longest = Max(step, longest);
        credit = Min(T.Broadcast(MostCredit), T.MulAdd(creditPerSample, step, credit - T.Broadcast(1)));

        T lost = T.Broadcast(double.NaN);
        Step = T.IfAtMost(default, credit, T.IfAtMost(collapse * longest, step, step, lost), lost);
    }

    [MethodImpl(AggressiveInlining)]
    private readonly T Weight(T potential) => Min(potential + T.Broadcast(1), mostWeight);
}
