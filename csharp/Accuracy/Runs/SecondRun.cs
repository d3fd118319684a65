using Motes.Compute;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Accuracy;

/// <summary>
/// One second computation of a small system. It gives the subject's ordinary code its buffers and options, ends it
/// when its work is used up, and collects the states as a <see cref="SampledPath"/>.
/// </summary>
/// <param name="start">The bodies at time zero.</param>
/// <param name="steps">The steps, and the states to keep.</param>
/// <param name="evaluationCost">The work of one evaluation of all bodies' forces.</param>
/// <param name="mostWork">The work after which the computation ends.</param>
internal sealed unsafe class SecondRun(SystemState start, Schedule steps, double evaluationCost, double mostWork)
    : StateObserver
{
    // A body's worst pass is replaced only by one that is worse by this factor. So of equal orbits the first is named.
    private const double WorseFactor = 1.05;

    private readonly SampledPath path = new(start) { Cost = Work.OfSetUp };

    /// <summary>
    /// If this is given, each body's worst pass is noted, from the passes that this finds in each state.
    /// </summary>
    public Func<SystemState, IEnumerable<Pass>>? PassesOf { get; init; }

    public override double NextLook => PassesOf is null ? CheckRecord.Never : 0;

    public override bool EndsRun => path.Cost > mostWork;

    public override void Count(double evaluations) => path.Cost += evaluations * evaluationCost;

    public override void Look(double time)
    {
        SystemState state = ReadState(time);
        path.Cost += Work.OfPass * state.Count * (state.Count - 1) / 2;
        foreach (Pass pass in PassesOf!(state))
        {
            Pass named = pass.Renumbered(state.Numbers) with { Time = time };
            NoteIfWorse(ref path.Passes[(int)named.Body], named);
            NoteIfWorse(ref path.Passes[(int)named.Other], named);
        }
    }

    /// <summary>Carries the computation out on one thread of the CPU.</summary>
    /// <param name="meter">The meter of the run that is checked, through which Ctrl-C arrives.</param>
    /// <param name="axes">
    /// The numbers in each position: 3 for bodies, or 2 for vortices, which keep no velocities.
    /// </param>
    /// <param name="follow">Makes the subject's ordinary call.</param>
    public SampledPath Run(ProgressMeter meter, int axes, Action<Snapshots, ComputeOptions> follow)
    {
        ComputeOptions options = new()
        {
            Threads = 1,
            Check = false,
            Progress = new Interruptible(meter),
            OnWarning = _ => { },
        };
        path.Passes = new Pass[PassesOf is null ? 0 : start.Count];
        double[] times = steps.NewArray(1);
        double[] positions = steps.NewArray(axes * start.Count), velocities = steps.NewArray(axes * start.Count);
        long count = 0;
        fixed (double* t = times, x = positions, v = velocities)
        {
            Snapshots kept = new(t, x, axes == 3 ? v : null, &count);
            try
            {
                follow(kept, options);
                bool isCutShort = EndsRun && kept.LastTime != steps.TimeAt(steps.Steps);
                path.Ending = isCutShort ? Ending.OutOfWork : Ending.Complete;
            }
            catch (Exception error) when (error is SimulationException or ArgumentException)
            {
                // A part of a system may be refused where the whole is not, as when its units are then out of range.
                path.Ending = Ending.Failed;
            }

            for (long state = 1; state < count; state++)
            {
                AddState(path, kept, state, axes);
            }
        }

        return path;
    }

    /// <summary>Appends one of the states that a run has kept to a path of the same bodies.</summary>
    public static void AddState(SampledPath path, Snapshots kept, long state, int axes)
    {
        int bodies = path.States[0].Count;
        long offset = state * axes * bodies;
        Vector[]? velocities = kept.Velocities is null ? null : ReadRows(kept.Velocities + offset, bodies, axes);
        path.Add(kept.Times[state], ReadRows(kept.Positions + offset, bodies, axes), velocities);
    }

    /// <summary>Copies the caller's rows of two or three numbers.</summary>
    public static Vector[] ReadRows(double* rows, int count, int axes)
    {
        Vector[] vectors = new Vector[count];
        for (int body = 0; body < count; body++, rows += axes)
        {
            vectors[body] = new(rows[0], rows[1], axes == 3 ? rows[2] : 0);
        }

        return vectors;
    }

    private static void NoteIfWorse(ref Pass known, Pass pass) =>
        known = pass.Severity > WorseFactor * known.Severity ? pass : known;

    /// <summary>
    /// Adds nothing to the progress of the run that is checked, but throws if that has been cancelled.
    /// </summary>
    private sealed class Interruptible(ProgressMeter meter) : IProgress<double>
    {
        public void Report(double value) => meter.Add(0);
    }
}
