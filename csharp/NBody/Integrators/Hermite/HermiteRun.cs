using System.Numerics;
using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;
using static Motes.NBody.HermiteState;

namespace Motes.NBody;

/// <summary>
/// Block time steps (McMillan, 1986; Makino and Aarseth, 1992): each body's step is the time to the next state kept,
/// halved as often as its level says.
/// </summary>
internal sealed unsafe class HermiteRun : TimeLoop
{
    public const double UsualTolerance = 1e-8;

    // A step's share of its body's time scale at that tolerance, and the power of the scale with which it shrinks.
    private const double Eta = 0.61, Slope = 0.05;

    // The share of the second time scale that counts.
    private const double LogSmoothShare = -0.85;

    private const int Levels = 62;
    private const long Whole = 1L << Levels, LowTicks = (1L << 31) - 1;

    private readonly HermiteState state;
    private readonly HermiteForces forces;
    private readonly Force* found;
    private readonly ArenaArray<int> active;
    private readonly List<int>[] levels = [.. Enumerable.Range(0, Levels + 1).Select(_ => new List<int>())];
    private readonly double logEta;
    private readonly int count;

    // The length of all ticks, 0 just after a state is kept; and the logarithm of the median body's time scale.
    private double span, logUsual;
    private long now;
    private int deepest;

    public HermiteRun(
        Workspace workspace, Schedule schedule, IStateRecorder recorder, HermiteState state, double tolerance,
        ContactSearch? radii)
        : base(workspace, schedule, recorder)
    {
        (this.state, forces, count) = (state, HermiteForces.Of(workspace, state, radii), state.Particles.Count);
        found = workspace.Arena.Alloc<Force>(count);
        active = workspace.Arena.AllocArray<int>(count);
        logEta = Math.Log2(Eta) + (Math.Log2(tolerance / UsualTolerance) / (tolerance > UsualTolerance ? 10 : 6));
    }

    protected override DeviceArray[] State => state.Arrays;

    protected override double[] Numbers => [now & ~LowTicks, now & LowTicks, span, logUsual];

    protected override double? UnkeptTime => span > 0 && Time != LastKept ? Time : null;

    private double LastKept => Schedule.TimeAt(Schedule.StepOf(Snapshot - 1));

    private double Left => span * ((double)(Whole - now) / Whole) * state.TimeUnit;

    private double Time => now == 0 && Left == Schedule.TimeAt(Wanted) - LastKept ? LastKept
        : Schedule.TimeAt(Wanted) - Left;

    /// <summary>A merger carries only the time that is left.</summary>
    protected override void Begin(ReadOnlySpan<double> numbers)
    {
        if (numbers.IsEmpty || IsCarried)
        {
            Start();
            Open(IsCarried ? numbers[0] / state.TimeUnit : 0);
            return;
        }

        (now, logUsual) = ((long)numbers[0] + (long)numbers[1], numbers[3]);
        Require.That(now is >= 0 and < Whole && numbers[2] >= 0, "checkpoint.state", "this run's", "another's");
        Open(numbers[2]);
        Workspace.Meter.Add((span > 0 ? Time : LastKept) / Schedule.Dt);
    }

    protected override bool Advance()
    {
        if (span == 0)
        {
            Open((Schedule.TimeAt(Wanted) - LastKept) / state.TimeUnit);
        }

        long began = now;
        for (long pairs = 0; pairs < 2_000_000 && now < Whole;)
        {
            pairs += (Step() + 2L) * (state.Particles.Sources + 200);
        }

        double work = (double)(now - began) / Whole * span * state.TimeUnit / Schedule.Dt;
        bool hasLanded = now == Whole;
        for (int slot = 0; hasLanded && slot < count; slot++)
        {
            state.Set(Clock, slot, new(0, 0, state.At(Clock, slot).Z));
        }

        (now, span, Workspace.Meter.IsHeld) = hasLanded ? (0, 0, true) : (now, span, false);
        Workspace.Meter.Add(work);
        Workspace.Meter.IsHeld = false;
        return hasLanded;
    }

    protected override void Synchronise()
    {
        SetPresent(now);
        for (int slot = 0; slot < count; slot++)
        {
            Motion<Scalar64> motion;
            state.Predict(slot, &motion);
            state.Move(slot, motion.Shift);
            state.Set(Velocity, slot, 1 / state.TimeUnit * motion.V);
        }
    }

    /// <summary>The snap needs the accelerations. The first steps are short, since there is no crackle yet.</summary>
    private void Start()
    {
        for (int slot = 0; slot < count; slot++)
        {
            active[slot] = slot;
        }

        for (int pass = 0; pass < 2; pass++)
        {
            forces.Evaluate(active.Span, found);
            for (int slot = 0; slot < count; slot++)
            {
                state.Store(slot, found[slot], default);
            }
        }

        double[] scales = [.. Enumerable.Range(0, count).Select(slot => TimeScale(found[slot]))];
        double[] sorted = [.. scales.Where(scale => scale is > 0 and < 1e100).Order()];
        double median = Math.Min(sorted.Length > 0 ? sorted[sorted.Length / 2] : 1, 1);
        logUsual = Math.Log2(median);
        for (int slot = 0; slot < count; slot++)
        {
            double step = 0.1 * Math.Pow(2, logEta) * (scales[slot] < median ? scales[slot] : median);
            double clearance = found[slot].Clearance;
            state.Set(Clock, slot, new(0, 0, Math.Min(step, clearance > 0 ? clearance : 1e-9 * step)));
        }

        static double TimeScale(in Force force) => force.Pulls / Math.Sqrt(force.Jerk.LengthSquared.Value +
            (force.Pulls * Math.Sqrt(force.Snap.LengthSquared.Value)));
    }

    /// <summary>Sorts the bodies into the levels of a span of time.</summary>
    private void Open(double length)
    {
        span = length;
        Array.ForEach(levels, level => level.Clear());
        for (int slot = 0; slot < count && span > 0; slot++)
        {
            Vec3<Scalar64> clock = state.At(Clock, slot);
            Enter(slot, (long)clock.X.Value + (long)clock.Y.Value, clock.Z.Value);
        }
    }

    /// <summary>A step must divide the body's time. One that is too short for any level is taken, and fails.</summary>
    private void Enter(int slot, long time, double step)
    {
        int level = step >= span ? 0 : step / span > 0 ? Math.Min(-Math.ILogB(step / span), Levels) : Levels;
        level = Math.Max(level, Levels - BitOperations.TrailingZeroCount(time));
        levels[level].Add(slot);
        deepest = Math.Max(deepest, level);
    }

    private void SetPresent(long time) => state.Now = (time & ~LowTicks, time & LowTicks, span / Whole);

    /// <summary>Returns how many bodies it has moved. A cancellation finds the state as it was.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int Step()
    {
        while (deepest > 0 && levels[deepest].Count == 0)
        {
            deepest--;
        }

        long next = now + (Whole >> deepest);
        int top = Levels - BitOperations.TrailingZeroCount(next), moved = 0, touching = -1;
        for (int level = top; level <= deepest; level++)
        {
            levels[level].CopyTo(active.Span[moved..]);
            moved += levels[level].Count;
        }

        SetPresent(next);
        forces.Evaluate(active.Span[..moved], found);
        for (int k = 0; k < moved; k++)
        {
            if (deepest == Levels || !double.IsFinite(found[k].Snap.LengthSquared.Value))
            {
                throw Failure();
            }

            touching = found[k].Clearance == 0 && (touching < 0 || active[k] < touching) ? active[k] : touching;
        }

        for (int level = top; level <= deepest; level++)
        {
            levels[level].Clear();
        }

        now = next;
        for (int k = 0; k < moved; k++)
        {
            Enter(active[k], now & (Whole - 1), Finish(active[k], found[k]));
        }

        return touching < 0 || now == Whole ? moved : throw Contact(touching);
    }

    /// <summary>Returns the next step.</summary>
    /// <remarks>
    /// A body that is quicker than most takes more steps, whose errors add up. So its share shrinks with its time
    /// scale, which holds down a hard binary's error for each unit of time.
    /// </remarks>
    [MethodImpl(AggressiveOptimization)]
    private double Finish(int slot, in Force force)
    {
        double h = state.Elapsed<Scalar64>(slot).Value;
        (double sixth, double tenth) = state.Correct(slot, force, h);
        double log = Math.Min(Math.Log2(sixth) / 6, (Math.Log2(tenth) / 10) + LogSmoothShare);
        double step = double.Exp2(logEta + log + Math.Clamp(Slope * (log - logUsual), -2, 0));
        step = Math.Min(Math.Min(step, 2 * h), force.Clearance > 0 ? force.Clearance : 1e-6 * h);
        state.Set(Clock, slot, new(state.Now.High, state.Now.Low, step));
        return step;
    }

    private SimulationException Failure()
    {
        double time = Time;
        KeepUnkept();
        return new((long)(time / Schedule.Dt) + 1, time, Recorder.Diagnose());
    }

    /// <summary>Ends all other bodies' steps now.</summary>
    private ContactException Contact(int slot)
    {
        (int other, int moved) = (forces.Touched(slot), 0);
        for (int body = 0; body < count; body++)
        {
            active[moved] = body;
            moved += state.Elapsed<Scalar64>(body).Value > 0 ? 1 : 0;
        }

        Workspace.Meter.IsHeld = true;
        forces.Evaluate(active.Span[..moved], found);
        for (int k = 0; k < moved; k++)
        {
            Finish(active[k], found[k]);
        }

        return new(Time, [new(Time, Math.Min(slot, other), Math.Max(slot, other))], [Left]);
    }
}
