using Motes.Lanes;
using static Motes.Lanes.LaneMath;

namespace Motes.ThreeBody;

/// <summary>
/// Twin systems under the Taylor method. Each lane has its own step, which its twins share so that their errors
/// largely cancel in the separation. The counting rule looks at the separation at whole times, called samples here.
/// </summary>
/// <remarks>
/// While the twins are close beside every side, the motion amplifies errors no more than it does their separation. But
/// a tight binary can be out of phase with its twin long before the separation reaches the threshold, and errors then
/// grow without showing in it. At the default tolerance such a pixel is given up, to be computed again at a far smaller
/// one.
/// </remarks>
internal unsafe struct AdaptivePixels<T, TCubes> : IPixels<T>
    where T : unmanaged, ILanes<T>
    where TCubes : IInverseCubes
{
    private const int MostStepsOutOfPhase = 130;

    private Origin<T> origin;
    private Separation<T> separation;
    private Shape<T> own, twin, ownVelocity, twinVelocity;
    private StepControl<T> control;

    // The time from the state to the next sample, in (0, 1].
    private T ahead;

    // How many more steps the twins may spend out of phase and still be trusted; NaN once they are given up.
    private T trust;

    public static int Lag => 0;

    public static int ScratchLength => 2 * Taylor.Terms * sizeof(Term<T>) / sizeof(T);

    public PixelReport<T> Start(in TwinStart<T> start, DivergenceSettings settings)
    {
        (origin, separation, own, twin) = (new(start.Masses), start.Separation, start.Own, start.Twin);
        ownVelocity = twinVelocity = start.Velocity;
        bool isTrial = settings.HasFallback;
        control = new(
            new(start.Masses), own, ownVelocity, settings.ToleranceOrDefault, close: isTrial ? 0.1 : 1,
            settings.Precision, boundsWork: true);
        (ahead, trust) = (T.Broadcast(1), T.Broadcast(isTrial ? MostStepsOutOfPhase : double.PositiveInfinity));
        T excess = separation.Between(own, twin).LengthSquared - separation.Limit;
        return new(T.IfAtMost(excess, default, ahead, default), excess, default);
    }

    public PixelReport<T> AdvanceOnCpu(int budget, T remaining, T* scratch) =>
        Advance(budget, remaining, new TermsAt<T>((Term<T>*)scratch));

    // ILGPU puts an array of constant length into a thread's local memory.
    public PixelReport<T> AdvanceOnGpu(int budget, T remaining) =>
        Advance(budget, remaining, new LocalTerms<T>(new Term<T>[2 * Taylor.Terms], 0));

    [MethodImpl(AggressiveOptimization)]
    private PixelReport<T> Advance<TTerms>(int budget, T remaining, TTerms scratch)
        where TTerms : struct, ITerms<T, TTerms>
    {
        TTerms ownTerms = scratch, twinTerms = scratch.From(Taylor.Terms);
        T one = T.Broadcast(1), counted = default, excess = default;
        T lastWanted = Min(remaining, T.Broadcast(64 * StepControl<T>.LongestStep)) - one;
        for (; budget > 0 && T.AllAtMost(excess, default) && T.AllAtMost(counted, lastWanted); budget--)
        {
            T unit = control.Step;
            control.Choose(Expand(unit, ownTerms, twinTerms));
            FindSeparation(ownTerms, twinTerms);
            T step = control.Step, end = step / unit;
            Taylor.Evaluate(ownTerms, end, unit, out own, out ownVelocity);
            Taylor.Evaluate(twinTerms, end, unit, out twin, out twinVelocity);

            // A lane that is given up has a step or a trust of NaN, and so an excess of NaN.
            T samples = Max(T.Floor(step - ahead) + one, default);
            T together = CountTogether(ownTerms, unit, end, samples);
            counted += together;
            excess = T.IfAtMost(trust, trust, samples - together, trust) + (step - step);
            ahead += samples - step;
        }

        return new(counted, excess, default);
    }

    // Returns the squared error of both series.
    [MethodImpl(AggressiveOptimization)]
    private T Expand<TTerms>(T unit, TTerms ownTerms, TTerms twinTerms)
        where TTerms : struct, ITerms<T, TTerms>
    {
        if (origin.TryMove(own, out T swap))
        {
            Origin<T>.Swap(swap, ref own);
            Origin<T>.Swap(swap, ref twin);
            Origin<T>.Swap(swap, ref ownVelocity);
            Origin<T>.Swap(swap, ref twinVelocity);
            separation = separation.Swap(swap);
        }

        Gravity<T> gravity = new(origin.Masses);
        Vec3<T> errors = Taylor.Expand<T, TCubes, TTerms>(gravity, own, ownVelocity, unit, ownTerms)
            + Taylor.Expand<T, TCubes, TTerms>(gravity, twin, twinVelocity, unit, twinTerms);
        Vec3<T> over = ownTerms[0].Squares;
        trust -= Min(Vec3<T>.Dot(new Shape<T>(twin.A - own.A, twin.B - own.B).SquaredSides, over), T.Broadcast(1));

        // A binary's phase matters once the third body is within three times its size.
        T most = Max(over.X, Max(over.Y, over.Z)), least = Min(over.X, Min(over.Y, over.Z));
        T judged = T.IfAtMost(default, trust, trust, T.Broadcast(double.NaN));
        trust = T.IfAtMost(most, T.Broadcast(9) * least, judged, trust);
        return control.WeightedError(gravity, errors, T.Broadcast(0.5) * (over + twinTerms[0].Squares));
    }

    // The separation's series takes the place of the own inverse cubes, which are no longer needed. It does not depend
    // on the step, so it is found while the step waits for its roots.
    [MethodImpl(AggressiveOptimization)]
    private readonly void FindSeparation<TTerms>(TTerms ownTerms, TTerms twinTerms)
        where TTerms : struct, ITerms<T, TTerms>
    {
        ownTerms[0].Cubes = separation.Between(ownTerms[0].Sides, twinTerms[0].Sides);
        for (int order = 1; order <= Taylor.Order; order++)
        {
            ref Term<T> term = ref ownTerms[order], other = ref twinTerms[order];
            term.Cubes = separation.Change(other.Sides.A - term.Sides.A, other.Sides.B - term.Sides.B);
        }
    }

    // How many of this step's samples come before the first with the twins apart. A bound on the separation's speed
    // proves whole runs of samples together unseen; far from the threshold that is all of them.
    [MethodImpl(AggressiveOptimization)]
    private readonly T CountTogether<TTerms>(TTerms ownTerms, T unit, T end, T samples)
        where TTerms : struct, ITerms<T, TTerms>
    {
        Vec3<T> speed = default;
        T factor = T.Broadcast(Taylor.Order), one = T.Broadcast(1);
        for (int order = Taylor.Order; order > 0; order--, factor -= one)
        {
            speed = Vec3<T>.MulAdd(end, speed, factor * Vec3<T>.Abs(ownTerms[order].Cubes));
        }

        Vec3<T> now = ownTerms[0].Cubes;
        T reach = T.Sqrt(separation.Limit), samplesPerLength = unit / T.Sqrt(speed.LengthSquared);
        T proven = T.Floor(((reach - T.Sqrt(now.LengthSquared)) * samplesPerLength) - ahead) + one;
        T next = Min(Max(proven, default), samples);
        while (!T.AllAtMost(samples, next))
        {
            T square = SeparationSquared(ownTerms, (ahead + next) / unit);
            samples = T.IfAtMost(square, separation.Limit, samples, next);
            next = Min(next + one + Max(T.Floor((reach - T.Sqrt(square)) * samplesPerLength), default), samples);
        }

        return samples;
    }

    [MethodImpl(AggressiveInlining)]
    private static T SeparationSquared<TTerms>(TTerms terms, T time)
        where TTerms : struct, ITerms<T, TTerms>
    {
        Vec3<T> sum = default;
        for (int order = Taylor.Order; order >= 0; order--)
        {
            sum = Vec3<T>.MulAdd(time, sum, terms[order].Cubes);
        }

        return sum.LengthSquared;
    }
}
