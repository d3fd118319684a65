using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// The Hermite integrator's loop, with block time steps (McMillan, 1986; Makino and Aarseth, 1992). Each body's step is
/// the time between two states that are kept, halved as often as its level says. So many bodies end their steps at the
/// same time. Such a block is moved together, and only its bodies need their forces. See <see cref="Ticks"/>.
/// </summary>
internal sealed unsafe class HermiteRun : TimeLoop
{
    // Progress is reported, and cancellation is looked for, after about this many pairs. That takes a few milliseconds.
    private const long PairsPerCheck = 2_000_000;

    // A block costs as much as if it had the first number more bodies, and the system had the second number more
    // masses.
    private const int OverheadInBodies = 2, OverheadInMasses = 200;

    // A gap that could close within this many ticks counts as closed, since the clock has no steps to approach it by.
    private const double TicksToTouch = 4;

    private readonly HermiteState state;
    private readonly HermiteForces gravity;
    private readonly HermiteStepRule rule;
    private readonly Crowding crowding;
    private readonly MovingBodies bodies;
    private readonly int count;

    // These are the slots of the present block's bodies, and the force on each of them.
    private readonly ArenaArray<int> block;
    private readonly ArenaArray<Force> forces;

    // For each level, these are the slots of its bodies.
    private readonly List<int>[] levels = [.. Enumerable.Range(0, Ticks.DeepestLevel + 1).Select(_ => new List<int>())];

    // These are the hosts of the present block's satellites, each with the longest step that its satellite allows it.
    private readonly List<(int Slot, double LongestStep)> hosts = [];

    // This is the length of all ticks together. It is zero just after a state is kept.
    private double lengthOfWhole;

    // These are the time in ticks that the run has reached, and a level below which there is no body.
    private long now;
    private int deepest;

    public HermiteRun(
        Workspace workspace, Schedule schedule, IStateRecorder recorder, MovingBodies bodies, HermiteState state,
        double tolerance)
        : base(workspace, schedule, recorder)
    {
        this.state = state;
        this.bodies = bodies;
        gravity = HermiteForces.Of(workspace, state, bodies.Contacts);
        rule = new(tolerance);
        crowding = new(new ReadOnlySpan<double>(bodies.Particles.Masses, bodies.Particles.Sources));
        count = bodies.Particles.Count;
        block = workspace.Arena.AllocArray<int>(count);
        forces = workspace.Arena.AllocArray<Force>(count);
    }

    protected override DeviceArray[] State => state.Arrays;

    protected override double[] Numbers =>
        [Ticks.Split(now).High, Ticks.Split(now).Low, lengthOfWhole, rule.Log2OfUsualScale];

    protected override double? UnkeptTime => lengthOfWhole > 0 && Time != LastKept ? Time : null;

    protected override bool IsAlwaysSynchronous => false;

    private double LastKept => Schedule.TimeAt(Schedule.StepOf(Snapshot - 1));

    /// <summary>The present in the caller's time. Before the first tick, it is the last state's time exactly.</summary>
    private double Time => now == 0 && TimeLeftAt(now) == Schedule.TimeAt(Wanted) - LastKept
        ? LastKept
        : Schedule.TimeAt(Wanted) - TimeLeftAt(now);

    protected override void Begin(ReadOnlySpan<double> numbers)
    {
        if (numbers.IsEmpty || IsCarried)
        {
            // After a merger, the one number that is carried is the time up to the next state kept.
            Start();
            SortIntoLevels(IsCarried ? numbers[0] / state.TimeUnit : 0);
            return;
        }

        now = Ticks.Join(numbers[0], numbers[1]);
        double length = numbers[2];
        rule.Log2OfUsualScale = numbers[3];
        Require.That(now is >= 0 and < Ticks.Whole && length >= 0, "checkpoint.state", "this run's", "another's");
        SortIntoLevels(length);
        Workspace.Meter.Add((length > 0 ? Time : LastKept) / Schedule.Dt);
    }

    protected override bool Advance()
    {
        if (lengthOfWhole == 0)
        {
            SortIntoLevels((Schedule.TimeAt(Wanted) - LastKept) / state.TimeUnit);
        }

        long began = now, pairs = 0, bodiesMoved = 0;
        while (pairs < PairsPerCheck && now < Ticks.Whole)
        {
            long moved = MoveNextBlock();
            pairs += (moved + OverheadInBodies) * (state.Particles.Sources + OverheadInMasses);
            bodiesMoved += moved + OverheadInBodies;
        }

        Observer?.Count((double)bodiesMoved / count);
        double work = (double)(now - began) / Ticks.Whole * lengthOfWhole * state.TimeUnit / Schedule.Dt;
        bool hasLanded = now == Ticks.Whole;
        if (hasLanded)
        {
            state.ResetClocks();
            now = 0;
            lengthOfWhole = 0;
        }

        // A cancellation must not come between a landing and the keeping of its state.
        Workspace.Meter.IsHeld = hasLanded;
        Workspace.Meter.Add(work);
        Workspace.Meter.IsHeld = false;
        return hasLanded;
    }

    protected override void Synchronise()
    {
        state.SetPresent(now, lengthOfWhole);
        for (int slot = 0; slot < count; slot++)
        {
            state.MoveByPrediction(slot);
        }
    }

    /// <summary>The caller's time from some tick up to the next state kept.</summary>
    private double TimeLeftAt(long ticks) =>
        lengthOfWhole * ((double)(Ticks.Whole - ticks) / Ticks.Whole) * state.TimeUnit;

    /// <summary>Finds every body's force and first step.</summary>
    private void Start()
    {
        for (int slot = 0; slot < count; slot++)
        {
            block[slot] = slot;
        }

        // Gravity's snap needs the accelerations, which the first pass finds. An added force's snap needs the jerks
        // too.
        int passes = bodies.Forces.HasAddedForce ? 3 : 2;
        for (int pass = 0; pass < passes; pass++)
        {
            FindForces(count, bodies.StartTime);
            for (int slot = 0; slot < count; slot++)
            {
                state.SetForce(slot, forces[slot], crackle: default);
            }
        }

        rule.ChooseFirstSteps(forces.Span, slot => SmallnessAround(slot, forces[slot]), state.WantedSteps);
    }

    /// <summary>Sets the length of all ticks together, and gives each body its level within that.</summary>
    private void SortIntoLevels(double length)
    {
        lengthOfWhole = length;
        Array.ForEach(levels, level => level.Clear());
        if (length > 0)
        {
            for (int slot = 0; slot < count; slot++)
            {
                PutOnLevel(slot, state.TicksOf(slot), state.WantedSteps[slot]);
            }
        }
    }

    private void PutOnLevel(int slot, long ticks, double step)
    {
        int level = LevelFor(ticks, step);
        levels[level].Add(slot);
        deepest = Math.Max(deepest, level);
    }

    /// <summary>A body whose step is too short for any level goes on the deepest, where the run then fails.</summary>
    private int LevelFor(long ticks, double step)
    {
        int level = Ticks.DeepestLevel;
        if (step >= lengthOfWhole)
        {
            level = 0;
        }
        else if (step / lengthOfWhole > 0)
        {
            level = Math.Min(-Math.ILogB(step / lengthOfWhole), Ticks.DeepestLevel);
        }

        // A step must divide the body's time, or it would not end together with the others of its level.
        return Math.Max(level, Ticks.HighestLevelAt(ticks));
    }

    /// <summary>
    /// Moves the bodies whose steps end next, and returns how many they are. Nothing changes until their forces are
    /// known, so a cancellation finds the state as it was.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private int MoveNextBlock()
    {
        while (deepest > 0 && levels[deepest].Count == 0)
        {
            deepest--;
        }

        long next = now + (Ticks.Whole >> deepest);
        int highest = Ticks.HighestLevelAt(next), size = 0;
        for (int level = highest; level <= deepest; level++)
        {
            levels[level].CopyTo(block.Span[size..]);
            size += levels[level].Count;
        }

        state.SetPresent(next, lengthOfWhole);
        FindForcesAtTick(size, next);
        int? touching = ExamineForces(size);
        for (int level = highest; level <= deepest; level++)
        {
            levels[level].Clear();
        }

        now = next;
        for (int member = 0; member < size; member++)
        {
            PutOnLevel(block[member], now % Ticks.Whole, EndStep(block[member], forces[member]));
        }

        ShortenStepsOfHosts();

        // A touch at the very time of a state that is kept is found again by the next block.
        if (touching is int slot && now < Ticks.Whole)
        {
            throw EndAtContact(slot);
        }

        return size;
    }

    private void FindForcesAtTick(int size, long ticks) =>
        FindForces(size, bodies.Forces.HasAddedForce ? Schedule.TimeAt(Wanted) - TimeLeftAt(ticks) : 0);

    /// <summary>
    /// Finds the forces on the block's bodies at the state's present, which is this time of the caller.
    /// </summary>
    private void FindForces(int size, double time)
    {
        gravity.Evaluate(block.Span[..size], forces.Pointer);
        if (bodies.Forces.HasAddedForce)
        {
            for (int member = 0; member < size; member++)
            {
                HermiteAddedForce.Add(bodies.Forces, state, time, block[member], ref forces[member]);
            }
        }
    }

    /// <summary>Fails if the block cannot be moved. Returns the lowest slot of its bodies that touch another.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int? ExamineForces(int size)
    {
        int? touching = null;
        for (int member = 0; member < size; member++)
        {
            if (deepest == Ticks.DeepestLevel || !double.IsFinite(forces[member].Snap.LengthSquared.Value))
            {
                double time = Time;
                KeepUnkept();
                throw new SimulationException((long)(time / Schedule.Dt) + 1, time, Recorder.Diagnose());
            }

            if (forces[member].TimeToTouch <= TicksToTouch * lengthOfWhole / Ticks.Whole)
            {
                touching = Math.Min(block[member], touching ?? int.MaxValue);
            }
        }

        return touching;
    }

    /// <summary>Ends a body's step at the state's present, and returns the step that it wants next.</summary>
    [MethodImpl(AggressiveOptimization)]
    private double EndStep(int slot, in Force force)
    {
        double lastStep = state.Elapsed<Scalar64>(slot).Value;
        double smallness = SmallnessAround(slot, force);
        double nextStep = rule.NextStep(state.Correct(slot, force, lastStep), smallness, lastStep, force);
        state.WantedSteps[slot] = nextStep;
        if (smallness > 0 && gravity.HostOf(slot) is int host)
        {
            hosts.Add((host, HermiteStepRule.LongestStepOfHost(nextStep)));
        }

        return nextStep;
    }

    [MethodImpl(AggressiveInlining)]
    private double SmallnessAround(int slot, in Force force) => crowding.SmallnessAround(state.MassOf(slot), force);

    /// <summary>
    /// A host that is in the middle of too long a step moves to a deeper level, and so ends that step early. This waits
    /// until the whole block has ended its steps, so that the order of the bodies does not matter.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void ShortenStepsOfHosts()
    {
        foreach ((int slot, double step) in hosts)
        {
            if (step >= state.WantedSteps[slot])
            {
                continue;
            }

            long ticks = state.TicksOf(slot);
            int level = LevelFor(ticks, state.WantedSteps[slot]);
            state.WantedSteps[slot] = step;
            if (LevelFor(ticks, step) > level)
            {
                levels[level].Remove(slot);
                PutOnLevel(slot, ticks, step);
            }
        }

        hosts.Clear();
    }

    /// <summary>Cuts all other bodies' steps short, so that every body is at the time of the touch.</summary>
    private ContactException EndAtContact(int slot)
    {
        int other = gravity.BodyTouchedBy(slot), size = 0;
        for (int body = 0; body < count; body++)
        {
            if (state.Elapsed<Scalar64>(body).Value > 0)
            {
                block[size++] = body;
            }
        }

        Workspace.Meter.IsHeld = true;
        FindForcesAtTick(size, now);
        for (int member = 0; member < size; member++)
        {
            EndStep(block[member], forces[member]);
        }

        return new(Time, [new(Time, Math.Min(slot, other), Math.Max(slot, other))], [TimeLeftAt(now)]);
    }
}
