using Motes.Compute;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Follows u_t = div(k·∇u) + s on a cloud, by the backward differentiation formula BDF2 (Curtiss and Hirschfelder,
/// 1952). A step of BDF2 is a <see cref="BackwardStep"/> of two thirds of dt from the state (4·uₙ − uₙ₋₁)/3. The first
/// two steps, and a shortened last one, do without earlier states. They combine three successive backward steps, called
/// stages, which makes them of second order too and needs no other kind of matrix.
/// </summary>
internal sealed unsafe class DiffusionRun : TimeLoop, IDisposable
{
    // A backward step is this share of a step, as BDF2 demands.
    private const double BackwardShare = 2.0 / 3;

    // These are the solver's tolerances, which were chosen by trial. The guess for BDF2 misses by about the step's own
    // error, so one pass of the solver leaves far less than that. A stage's guess misses by its whole change.
    private const double Bdf2Tolerance = 1e-5, StageTolerance = 1e-10;

    // The fitting counts as this many steps in the reported progress, which is a rough guess.
    private const int FittingWork = 3;

    // This limit on the first state leaves the solver room below the largest double.
    private const double LargestU = 1e200;

    /// <summary>
    /// With these weights, the sum of the stages matches exp(z) to second order, and vanishes for large z.
    /// </summary>
    public static readonly double[] StageWeights = [-0.375, 2.25, -0.875];

    // These are the stages' weights in the third difference. That of the step's start is −1.
    private static readonly double[] DifferenceWeights = [3, -3, 1];

    private readonly Assembly assembly;
    private readonly Action<double>? update;
    private readonly long* iterations;

    // These are the states uₙ, uₙ₋₁, uₙ₋₂ and uₙ₊₁.
    private readonly DeviceArray u, previous, beforePrevious, next;

    // These are the state from which BDF2's backward step starts, and the state of a stage.
    private readonly DeviceArray v, stage;

    // These are the loads at the step's end, at its middle, and at the end of a stage.
    private readonly ArenaArray<double> load, middleLoad, stageLoad;

    // For the check, this is the guess of a step of BDF2, or the third difference of a step's stages.
    private readonly DeviceArray ofCheck;
    private readonly DiffusionCheck? check;

    private BackwardStep? backwardStep;
    private long stepsTaken;

    private DiffusionRun(
        Workspace workspace, Assembly assembly, Action<double>? update, Schedule schedule, ArrayRecorder recorder,
        long* iterations, CheckRequest request)
        : base(workspace, schedule, recorder)
    {
        this.assembly = assembly;
        this.update = update;
        this.iterations = iterations;
        u = recorder.U;
        previous = HostArray.Create(workspace, assembly.Count);
        beforePrevious = HostArray.Create(workspace, assembly.Count);
        next = HostArray.Create(workspace, assembly.Count);
        v = HostArray.Create(workspace, assembly.Count);
        stage = HostArray.Create(workspace, assembly.Count);
        load = workspace.Arena.AllocArray<double>(assembly.Count);
        middleLoad = workspace.Arena.AllocArray<double>(assembly.Count);
        stageLoad = workspace.Arena.AllocArray<double>(assembly.Count);
        ofCheck = HostArray.Create(workspace, assembly.Count);
        if (workspace.Options.Check)
        {
            check = new(workspace, assembly, request, schedule, u.Data);
            recorder.Kept.Checkpoint?.AppendIfRoom(check.History.Saved, State.Length * (long)assembly.Count);
        }
    }

    protected override DeviceArray[] State => [u, previous, beforePrevious];

    protected override double[] Numbers => [stepsTaken, *iterations];

    protected override double? UnkeptTime =>
        stepsTaken > Schedule.StepOf(Snapshot - 1) ? Schedule.TimeAt(stepsTaken) : null;

    /// <summary>Checks the arguments, fits the stencils, and takes all the steps.</summary>
    /// <param name="problem">The problem, whose f is the source s.</param>
    /// <param name="update">Writes the data of a time into the problem's arrays; null if they do not change.</param>
    /// <param name="u0">The first state.</param>
    /// <param name="schedule">The steps.</param>
    /// <param name="options">Where to compute.</param>
    /// <param name="kept">Receives the saved states.</param>
    /// <param name="radii">Receives each stencil's radius.</param>
    /// <param name="iterations">Receives the number of the linear solver's iterations in all steps.</param>
    /// <param name="request">What the caller adds to the check of the error.</param>
    public static void Run(
        Problem problem, Action<double>? update, double* u0, Schedule schedule, ComputeOptions options, Snapshots kept,
        double* radii, long* iterations, CheckRequest request)
    {
        *kept.Count = 0;
        *iterations = 0;
        schedule.Validate();
        Require.That(schedule.Dt > 0, "dt", "above zero, since diffusion cannot be run backwards", schedule.Dt);
        Require.AllFinite(u0, problem.Cloud.Count, 1, "u0");
        double largest = HostArray.MaxAbs(u0, problem.Cloud.Count);
        Require.That(largest <= LargestU, "u0", "at most 1e200 in magnitude", largest);
        Workspace.Run(options, schedule.Steps + FittingWork, workspace =>
        {
            Assembly assembly = new(workspace, problem, new PhaseTimer(), FittingWork, isTransient: true);
            for (int row = 0; row < assembly.Count; row++)
            {
                radii[assembly.Domain.PointOf(row)] = assembly.RadiusAt(row);
            }

            ArrayRecorder recorder = new(HostArray.Create(workspace, assembly.Count), kept);
            recorder.U.Upload(u0);
            using DiffusionRun run = new(workspace, assembly, update, schedule, recorder, iterations, request);
            recorder.Keep(0);
            run.Run();
            if (run.backwardStep is not null)
            {
                InputWarnings.Issue(workspace, assembly, run.backwardStep.Parts);
            }

            if (run.check is not null)
            {
                double largestU = HostArray.MaxAbs(kept.Positions, *kept.Count * assembly.Count);
                run.check.History.Report(options, assembly, request, largestU);
            }
        });
    }

    public void Dispose() => backwardStep?.Dispose();

    protected override void Begin(ReadOnlySpan<double> numbers)
    {
        // A checkpoint gives back the Numbers in their order, and a new run has none.
        stepsTaken = numbers.IsEmpty ? 0 : StepsResumed(numbers[0]);
        *iterations = numbers.IsEmpty ? 0 : (long)numbers[1];
        check?.History.ResumeAfter(stepsTaken);
    }

    protected override bool Advance()
    {
        if (stepsTaken == Wanted)
        {
            return true;
        }

        long iterationsOfStep;
        try
        {
            iterationsOfStep = ComputeNextState();
        }
        catch (Exception error) when (error is ConvergenceException or StepException)
        {
            KeepUnkept();
            throw new SimulationException(stepsTaken + 1, Schedule.TimeAt(stepsTaken), error.Message);
        }

        // An interruption must not fall between these copies, or the states would belong to different steps.
        Workspace.Meter.IsHeld = true;
        beforePrevious.CopyFrom(previous);
        previous.CopyFrom(u);
        u.CopyFrom(next);
        stepsTaken++;
        *iterations += iterationsOfStep;
        check?.Commit(stepsTaken, isKept: stepsTaken == Wanted);
        Workspace.Meter.IsHeld = false;
        Workspace.Meter.Add(1);
        return stepsTaken == Wanted;
    }

    /// <summary>Computes the state after one more step, and returns the number of the solver's iterations.</summary>
    private long ComputeNextState()
    {
        double length = Schedule.LengthAfter(stepsTaken);
        double end = Schedule.TimeAt(stepsTaken + 1);
        ReadDataAt(end);
        BackwardStep backward = BackwardStepOf(BackwardShare * length);
        backward.ReadLoad(load);
        bool canUseBdf2 = stepsTaken >= 2 && length == Schedule.Dt;
        return canUseBdf2 ? StepByBdf2(backward) : StepByStages(backward, end, middle: end - (length / 2));
    }

    private void ReadDataAt(double time)
    {
        if (update is not null)
        {
            update(time);
            assembly.Reload();
        }
    }

    /// <summary>Returns the present set-up if it still fits the length and the data, or else makes a new one.</summary>
    private BackwardStep BackwardStepOf(double length)
    {
        if (backwardStep?.Length == length && (update is null || backwardStep.IsCurrent()))
        {
            return backwardStep;
        }

        // The field is cleared first, so that the old set-up is not disposed of twice if the new one fails.
        backwardStep?.Dispose();
        backwardStep = null;
        backwardStep = new(Workspace, assembly, length);
        return backwardStep;
    }

    private long StepByBdf2(BackwardStep backward)
    {
        // For now v is the last step's change, uₙ − uₙ₋₁.
        v.Axpy(u, -1, previous);

        // The guess extrapolates the last three states. The first state may not meet the conditions, so while it is one
        // of the three, only the last two are used.
        if (stepsTaken < 3)
        {
            next.Axpy(u, 1, v);
        }
        else
        {
            next.Axpy(beforePrevious, 3, v);
        }

        v.Axpy(u, 1.0 / 3, v);
        if (check is not null)
        {
            ofCheck.CopyFrom(next);
        }

        long iterationsOfStep = backward.Solve(load, v.Data, next.Data, Bdf2Tolerance);
        check?.StepByBdf2(new(backward, stepsTaken, v.Data, next.Data), stepsTaken < 3 ? null : ofCheck.Data);
        return iterationsOfStep;
    }

    private long StepByStages(BackwardStep backward, double end, double middle)
    {
        ReadDataAt(middle);
        backward.ReadLoad(middleLoad);
        stage.CopyFrom(u);
        next.Clear();
        v.Clear();
        ofCheck.Axpy(v, -1, u);
        long iterationsOfStages = 0;
        foreach ((int index, double weight) in StageWeights.Index())
        {
            // The stages reach beyond the step's end, where the caller's data may not be defined. So their loads lie
            // on the straight line through those of the step's middle and its end.
            double halfStepsPastEnd = 2 * (((index + 1) * BackwardShare) - 1);
            for (int row = 0; row < load.Length; row++)
            {
                stageLoad[row] = load[row] + (halfStepsPastEnd * (load[row] - middleLoad[row]));
            }

            v.Axpy(v, weight, stage);
            iterationsOfStages += backward.Solve(stageLoad, stage.Data, stage.Data, StageTolerance);
            next.Axpy(next, weight, stage);
            ofCheck.Axpy(ofCheck, DifferenceWeights[index], stage);
        }

        // The weighted sum gives the Dirichlet values only to within rounding.
        for (int row = 0; row < load.Length; row++)
        {
            if (assembly.IsDirichlet(row))
            {
                next.Data[assembly.Domain.PointOf(row)] = load[row];
            }
        }

        ReadDataAt(end);
        check?.StepByStages(new(backward, stepsTaken, v.Data, next.Data), ofCheck.Data);
        return iterationsOfStages;
    }
}
