using Motes.Compute;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// u_t = div(k·∇u) + s on a cloud, by BDF2 (Curtiss and Hirschfelder, 1952). The first two steps, and a shortened last
/// one, combine three backward steps of BDF2's own length, and so are of second order with the same matrix.
/// </summary>
internal sealed unsafe class DiffusionRun : TimeLoop, IDisposable
{
    // The length of a backward step, as a share of the step.
    private const double Share = 2.0 / 3;

    // BDF2's guess misses by about the step's own error, so one pass of the solver leaves far less than that. A stage's
    // guess misses by its whole change.
    private const double Loose = 1e-5, Tight = 1e-10;

    // With these, the sum of the three matches exp(z) to second order, and vanishes for large z.
    private static readonly double[] StageWeights = [-0.375, 2.25, -0.875];

    private readonly Assembly assembly;
    private readonly Action<double>? update;
    private readonly DeviceArray u, old, older, next, v, stage;
    private readonly ArenaArray<double> load, halfway, mixed;
    private readonly long* iterations;
    private BackwardStep? step;
    private long taken;

    private DiffusionRun(
        Workspace workspace, Assembly assembly, Action<double>? update, Schedule schedule, ArrayRecorder recorder,
        long* iterations)
        : base(workspace, schedule, recorder)
    {
        (this.assembly, this.update, u) = (assembly, update, recorder.U);
        this.iterations = iterations;
        (old, older, next, v, stage) = (NewState(), NewState(), NewState(), NewState(), NewState());
        (load, halfway, mixed) = (NewLoad(), NewLoad(), NewLoad());

        DeviceArray NewState() => HostArray.Create(workspace, assembly.Count);

        ArenaArray<double> NewLoad() => workspace.Arena.AllocArray<double>(assembly.Count);
    }

    protected override DeviceArray[] State => [u, old, older];

    protected override double[] Numbers => [taken, *iterations];

    protected override double? UnkeptTime => taken > Schedule.StepOf(Snapshot - 1) ? Schedule.TimeAt(taken) : null;

    /// <param name="problem">Its f is the source s.</param>
    /// <param name="update">Writes the data of a time into the problem's arrays; null if they do not change.</param>
    /// <param name="u0">The first state.</param>
    /// <param name="schedule">The steps.</param>
    /// <param name="options">Where to compute.</param>
    /// <param name="kept">Gets the states.</param>
    /// <param name="radii">Gets each stencil's.</param>
    /// <param name="iterations">Gets the linear solver's, in all steps together.</param>
    public static void Run(
        Problem problem, Action<double>? update, double* u0, Schedule schedule, ComputeOptions options, Snapshots kept,
        double* radii, long* iterations)
    {
        (*kept.Count, *iterations) = (0, 0);
        schedule.Validate();
        Require.That(schedule.Dt > 0, "dt", "above zero, since diffusion cannot be run backwards", schedule.Dt);
        Require.AllFinite(u0, problem.Cloud.Count, 1, "u0");
        double largest = HostArray.MaxAbs(u0, problem.Cloud.Count);
        Require.That(largest <= 1e200, "u0", "at most 1e200 in magnitude", largest);
        Workspace.Run(options, schedule.Steps + 3, workspace =>
        {
            Assembly assembly = new(workspace, problem, new(), work: 3, isTransient: true);
            for (int row = 0; row < assembly.Count; row++)
            {
                radii[assembly.Domain.PointOf(row)] = assembly.RadiusAt(row);
            }

            ArrayRecorder recorder = new(HostArray.Create(workspace, assembly.Count), kept);
            using DiffusionRun run = new(workspace, assembly, update, schedule, recorder, iterations);
            recorder.U.Upload(u0);
            recorder.Keep(0);
            run.Run();
            if (run.step is not null)
            {
                Diagnosis.Warn(workspace, assembly, run.step.Equations);
            }
        });
    }

    public void Dispose() => step?.Dispose();

    protected override void Begin(ReadOnlySpan<double> numbers) =>
        (taken, *iterations) = numbers.IsEmpty ? (0, 0) : (StepsResumed(numbers[0]), (long)numbers[1]);

    protected override bool Advance()
    {
        if (taken == Wanted)
        {
            return true;
        }

        double length = Schedule.LengthAfter(taken), end = Schedule.TimeAt(taken + 1);
        try
        {
            Update(end);
            if (step?.Length != Share * length || (update is not null && !step.IsCurrent()))
            {
                (BackwardStep? stale, step) = (step, null);
                stale?.Dispose();
                step = new(Workspace, assembly, Share * length);
            }

            step.ReadLoad(load);
            *iterations += taken < 2 || length != Schedule.Dt ? Start(step, end - (length / 2)) : Bdf2(step);
        }
        catch (Exception error) when (error is ConvergenceException or StepException)
        {
            KeepUnkept();
            throw new SimulationException(taken + 1, Schedule.TimeAt(taken), error.Message);
        }

        Workspace.Meter.IsHeld = true;
        older.CopyFrom(old);
        old.CopyFrom(u);
        u.CopyFrom(next);
        (taken, Workspace.Meter.IsHeld) = (taken + 1, false);
        Workspace.Meter.Add(1);
        return taken == Wanted;
    }

    private void Update(double time)
    {
        if (update is not null)
        {
            update(time);
            assembly.Reload();
        }
    }

    private long Bdf2(BackwardStep backward)
    {
        v.Axpy(u, -1, old);
        next.Axpy(taken < 3 ? u : older, taken < 3 ? 1 : 3, v);
        v.Axpy(u, 1.0 / 3, v);
        return backward.Solve(load, v.Data, next.Data, Loose);
    }

    /// <summary>
    /// The stages reach beyond the step's end, so their data are carried on in a line from within it.
    /// </summary>
    private long Start(BackwardStep backward, double middle)
    {
        Update(middle);
        backward.ReadLoad(halfway);
        stage.CopyFrom(u);
        next.Clear();
        long count = 0;
        foreach ((int number, double weight) in StageWeights.Index())
        {
            for (int row = 0; row < load.Length; row++)
            {
                mixed[row] = load[row] + (2 * (((number + 1) * Share) - 1) * (load[row] - halfway[row]));
            }

            count += backward.Solve(mixed, stage.Data, stage.Data, Tight);
            next.Axpy(next, weight, stage);
        }

        for (int row = 0; row < load.Length; row++)
        {
            int point = assembly.Domain.PointOf(row);
            next.Data[point] = assembly.IsDirichlet(row) ? load[row] : next.Data[point];
        }

        return count;
    }
}
