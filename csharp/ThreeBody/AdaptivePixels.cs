using Motes.Lanes;
using static Motes.Lanes.LaneMath;

namespace Motes.ThreeBody;

/// <summary>
/// Twin systems under the Taylor method. Each lane has its own step, which its twins share so that their errors
/// largely cancel in the gap. The counting rule looks at the gap at whole times, called samples here.
/// </summary>
internal struct AdaptivePixels<T, TFalloff> : IPixels<T>
    where T : unmanaged, ILanes<T>
    where TFalloff : IFalloff
{
    private Gravity<T> gravity;
    private Gap<T> gap;
    private Shape<T> own, twin, ownVelocity, twinVelocity;
    private StepControl<T> control;

    // The time from the state to the next sample, in (0, 1].
    private T ahead;

    public static int Lag => 0;

    public static int ScratchTerms => 2 * Taylor.Terms;

    public Outcome<T> Start(in TwinStart<T> start, DivergenceSettings settings)
    {
        (gravity, gap, own, twin) = (new(start.Masses), start.Gap, start.Own, start.Twin);
        ownVelocity = twinVelocity = start.Velocity;
        control = new(gravity, own, ownVelocity, settings.ToleranceOrDefault, settings.Precision);
        ahead = T.Broadcast(1);
        T excess = gap.Between(own, twin).LengthSquared - gap.Limit;
        return new(T.IfAtMost(excess, default, ahead, default), excess, default);
    }

    [MethodImpl(AggressiveOptimization)]
    public Outcome<T> Advance<TTerms>(int budget, T remaining, TTerms scratch)
        where TTerms : struct, ITerms<T, TTerms>
    {
        TTerms ownTerms = scratch, twinTerms = scratch.Next;
        T one = T.Broadcast(1), gained = default, excess = default;
        T lastWanted = Min(remaining, T.Broadcast(64 * StepControl<T>.LongestStep)) - one;
        for (; budget > 0 && T.AllAtMost(excess, default) && T.AllAtMost(gained, lastWanted); budget--)
        {
            T unit = control.Step;
            control.Choose(Taylor.Expand<T, TFalloff, TTerms>(gravity, own, ownVelocity, unit, ownTerms)
                + Taylor.Expand<T, TFalloff, TTerms>(gravity, twin, twinVelocity, unit, twinTerms));
            T step = control.Step, end = step / unit;
            Taylor.Evaluate(ownTerms, end, unit, out own, out ownVelocity);
            Taylor.Evaluate(twinTerms, end, unit, out twin, out twinVelocity);

            // A lane that is given up has a step of NaN: no samples, and an excess of NaN.
            T samples = Max(T.Floor(step - ahead) + one, default);
            T together = CountTogether(ownTerms, twinTerms, unit, end, samples);
            gained += together;
            excess = samples - together + (step - step);
            ahead += samples - step;
        }

        return new(gained, excess, default);
    }

    public Outcome<T> AdvanceOnCpu(int budget, T remaining, TermsAt<T> scratch) => Advance(budget, remaining, scratch);

    // How many of this step's samples come before the first with the twins apart. A bound on the gap's speed proves
    // whole runs of samples together unseen; far from the threshold that is all of them.
    [MethodImpl(AggressiveOptimization)]
    private readonly T CountTogether<TTerms>(TTerms ownTerms, TTerms twinTerms, T unit, T end, T samples)
        where TTerms : struct, ITerms<T, TTerms>
    {
        // The gap's series takes the place of the own side C, which is no longer needed.
        Vec3<T> speed = default;
        T factor = T.Broadcast(Taylor.Order), one = T.Broadcast(1);
        for (int order = Taylor.Order; order > 0; order--, factor -= one)
        {
            ref Term<T> term = ref ownTerms[order], other = ref twinTerms[order];
            term.C = gap.Change(other.A - term.A, other.B - term.B);
            speed = Vec3<T>.MulAdd(end, speed, factor * Vec3<T>.Abs(term.C));
        }

        Vec3<T> now = gap.Between(new(ownTerms[0].A, ownTerms[0].B), new(twinTerms[0].A, twinTerms[0].B));
        ownTerms[0].C = now;
        T reach = T.Sqrt(gap.Limit), samplesPerLength = unit / T.Sqrt(speed.LengthSquared);
        T proven = T.Floor(((reach - T.Sqrt(now.LengthSquared)) * samplesPerLength) - ahead) + one;
        T next = Min(Max(proven, default), samples);
        while (!T.AllAtMost(samples, next))
        {
            T square = GapSquared(ownTerms, (ahead + next) / unit);
            samples = T.IfAtMost(square, gap.Limit, samples, next);
            next = Min(next + one + Max(T.Floor((reach - T.Sqrt(square)) * samplesPerLength), default), samples);
        }

        return samples;
    }

    [MethodImpl(AggressiveInlining)]
    private static T GapSquared<TTerms>(TTerms terms, T time)
        where TTerms : struct, ITerms<T, TTerms>
    {
        Vec3<T> sum = default;
        for (int order = Taylor.Order; order >= 0; order--)
        {
            sum = Vec3<T>.MulAdd(time, sum, terms[order].C);
        }

        return sum.LengthSquared;
    }
}
