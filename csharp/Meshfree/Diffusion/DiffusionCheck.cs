using Motes.Compute;
using Motes.Integrators;

namespace Motes.Meshfree;

/// <summary>
/// Follows the error of a run beside the run itself. The error obeys the same heat equation as u does, with the
/// <see cref="Defects"/> in space and each step's own error in time as its sources. So it can take the same steps with
/// the same solver, and it needs only a digit or two. While u changes slowly, the error takes one long backward step
/// for several of the run's. All arrays here are by rows, except the run's own states.
/// </summary>
internal sealed unsafe class DiffusionCheck
{
    // Each step's change of the error is solved for to about the first share of itself. The errors of the stages partly
    // cancel, so they need the second.
    private const double Tolerance = 0.1, StageTolerance = 0.03;

    // A step of BDF2 errs by the first multiple of the third difference of the last four states. Later steps carry that
    // error on, until it is the second multiple of itself.
    private const double ErrorOfBdf2 = -2.0 / 9, CarriedOn = 1.5;

    // A third difference over three stages is this share of one over three steps: the cube of two thirds.
    private const double StagesOverSteps = 8.0 / 27;

    // A long step stands for so many of the run's. Long steps begin after the second number of steps, in a run with at
    // least the third number, since a shorter one would not repay their set-up.
    private const int StepsPerLongStep = 6, StepsBeforeLongSteps = 8, LeastStepsOfLongRun = 24;

    // The solution changes slowly if a step's own error is below this share of the range of u. An oscillation then has
    // ten long steps or more to its period.
    private const double SlowError = 2e-4;

    // The defects that the spacing causes change only as fast as u does. So they are measured anew whenever the number
    // of steps has grown by this share, but at least once in so many steps. Those of finite elements cost the most.
    private const double GrowthPerMeasure = 0.4;
    private const int StepsPerMeasureOfStencils = 6, StepsPerMeasureOfElements = 30;

    // The data that change in time are sampled within one step in so many, and in space once in so many steps. These
    // numbers keep the samples cheaper than the steps.
    private const int StepsPerSampleInTime = 16, StepsPerSampleInSpace = 32;

    // They are also sampled within a step whose own error is suddenly this many times that of the step before, and
    // above the second share of u, as when a heater is switched. The sampling then goes on for as long as they are
    // rough.
    private const double SuddenGrowth = 3, LeastSuddenError = 1e-5;

    // DiffusionRun takes its first two steps by three successive backward steps, called stages. If S is one backward
    // step, such a step errs by about (w₁·S + w₂·S² + w₃·S³) times the third difference of its start and its three
    // stages. These are the w. The first gives the exact error for the fastest modes, the sum gives it for the slowest,
    // and the second was chosen to fit the modes between.
    private static readonly double[] ErrorOfStages = [-0.375, 2.75, -1.6875];

    private readonly Workspace workspace;
    private readonly Assembly assembly;
    private readonly CheckRequest request;
    private readonly Schedule schedule;
    private readonly Defects defects;
    private readonly ErrorStep next;

    // These are the state that a backward step starts from, the defects, a step's own error, and scratch.
    private readonly ArenaArray<double> state, load, ownError, scratch;
    private long stepSampledInSpace = -1;

    // Long steps are given up if k or a changes, which would need a new set-up each time, or if memory runs out.
    private BackwardStep? longStep;
    private bool mayTakeLongSteps;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="assembly">The stencils.</param>
    /// <param name="request">What the caller adds to the check.</param>
    /// <param name="schedule">The run's steps.</param>
    /// <param name="start">The run's first state.</param>
    public DiffusionCheck(
        Workspace workspace, Assembly assembly, CheckRequest request, Schedule schedule, double* start)
    {
        this.workspace = workspace;
        this.assembly = assembly;
        this.request = request;
        this.schedule = schedule;
        History = new(workspace.Arena, assembly.Count);
        next = new(workspace.Arena, assembly.Count);
        state = workspace.Arena.AllocArray<double>(assembly.Count);
        load = workspace.Arena.AllocArray<double>(assembly.Count);
        ownError = workspace.Arena.AllocArray<double>(assembly.Count);
        scratch = workspace.Arena.AllocArray<double>(assembly.Count);
        mayTakeLongSteps = schedule.Steps >= LeastStepsOfLongRun && (request.Changing & (Data.K | Data.A)) == 0;
        defects = workspace.Own(new Defects(workspace, assembly, request, History.DefectsOfSpacing));
        defects.Hidden.Sample(request.Functions & ~request.Changing, time: 0);
        defects.Hidden.SampleArrays(start);
        foreach ((int row, double excess) in defects.Hidden.ExcessOf(Data.Start))
        {
            History.Error[row] += excess;
        }
    }

    public ErrorHistory History { get; }

    /// <summary>Computes the error after a step of BDF2. The problem must hold the data of the step's end.</summary>
    /// <param name="taken">The step.</param>
    /// <param name="guess">
    /// The parabola through the last three states, or null if the first state is among them.
    /// </param>
    public void StepByBdf2(in TakenStep taken, double* guess)
    {
        double* u = taken.U;
        for (int row = 0; row < assembly.Count; row++)
        {
            int point = assembly.Domain.PointOf(row);
            ownError[row] = guess is null ? 0 : ErrorOfBdf2 * (u[point] - guess[point]);
        }

        Begin(taken, isSudden: guess is null);
        if (IsSlow(taken) && LongStep() is BackwardStep backward)
        {
            StepSlowly(taken, backward);
            return;
        }

        // Up to five pending steps are left out here. They were slow, so their errors are small beside this one's.
        ArenaArray<double> error = History.Error;
        ArenaArray<double> earlier = History.StepsPending > 0 ? error : History.Earlier;
        WriteLoad(taken, taken.Backward);
        for (int row = 0; row < assembly.Count; row++)
        {
            state[row] = (((4 * error[row]) - earlier[row]) / 3) + ownError[row];
        }

        error.Span.CopyTo(next.Earlier.Span);
        StepFromState(taken.Backward);
    }

    /// <summary>Computes the error after a step by stages. The problem must hold the data of the step's end.</summary>
    /// <param name="taken">The step, whose v is the sum of the stages' starts with the weights of the stages.</param>
    /// <param name="thirdDifference">That of the step's start and its three stages.</param>
    public void StepByStages(in TakenStep taken, double* thirdDifference)
    {
        ownError.Span.Clear();
        Begin(taken, isSudden: true);
        WriteLoad(taken, taken.Backward);
        ArenaArray<double> error = History.Error;
        next.Error.Span.Clear();

        // Horner's rule sums the polynomials in S. The load is the same in all stages, so each pass has the weights of
        // its own stage and of the later ones.
        double weightOfLoad = 0;
        for (int stage = ErrorOfStages.Length - 1; stage >= 0; stage--)
        {
            double weight = DiffusionRun.StageWeights[stage];
            weightOfLoad += weight;
            for (int row = 0; row < assembly.Count; row++)
            {
                double difference = thirdDifference[assembly.Domain.PointOf(row)];
                state[row] = next.Error[row] + (weight * error[row]) + (ErrorOfStages[stage] * difference);
                scratch[row] = weightOfLoad * load[row];
            }

            next.Error.Span.Clear();
            taken.Backward.Approximate(scratch.Pointer, state.Pointer, next.Error.Pointer, StageTolerance);
        }

        double errorPerDifference = ErrorOfStages.Sum();
        for (int row = 0; row < assembly.Count; row++)
        {
            double difference = thirdDifference[assembly.Domain.PointOf(row)];
            ownError[row] = errorPerDifference * difference;

            // The first step of BDF2 has no third difference of its own. It takes the earlier error with the weight
            // −1/3, so its own error is handed to it in that way.
            next.Earlier[row] = error[row] - (3 * ErrorOfBdf2 / StagesOverSteps * difference);
        }

        Blame(taken.Backward);
        if (taken.Number == 0)
        {
            BlameStart(taken.Backward);
        }
    }

    /// <summary>Takes over the step that was computed last.</summary>
    /// <param name="stepsTaken">The number of steps, with that one.</param>
    /// <param name="isKept">Whether the run keeps the new state.</param>
    public void Commit(long stepsTaken, bool isKept) =>
        History.Commit(next, stepsTaken, isKept ? schedule.TimeAt(stepsTaken) : null);

    /// <summary>Samples the data that change, where they are due or in doubt.</summary>
    /// <param name="taken">The step, whose own error has been written if it is known.</param>
    /// <param name="isSudden">Whether the data must be assumed to have jumped, since that error is not known.</param>
    private void Begin(in TakenStep taken, bool isSudden)
    {
        long step = taken.Number;
        next.OwnError = HostArray.MaxAbs(ownError.Pointer, assembly.Count);
        next.StepsPending = 0;
        next.HasMeasured = false;

        // A run that has been resumed samples at the same time as an unbroken one has.
        long inSpace = step - (step % StepsPerSampleInSpace);
        if (inSpace != stepSampledInSpace)
        {
            long middle = (inSpace + Math.Min(inSpace + StepsPerSampleInSpace, schedule.Steps) + 1) / 2;
            defects.Hidden.Sample(request.Changing, schedule.TimeAt(middle));
            stepSampledInSpace = inSpace;
        }

        isSudden = isSudden || (request.Changing != Data.None && next.OwnError > SuddenGrowth * History.OwnError &&
            next.OwnError > LeastSuddenError * HostArray.MaxAbs(taken.U, assembly.Count));
        bool isDue = step % StepsPerSampleInTime == 0 || History.WasRoughInTime;
        Data inTime = isDue || isSudden ? request.Changing : Data.None;
        defects.Hidden.SampleInTime(inTime, step, schedule.TimeAt(step), schedule.TimeAt(step + 1));
        next.WasRoughInTime = defects.Hidden.IsRoughInTime;
    }

    private bool IsSlow(in TakenStep taken)
    {
        if (!mayTakeLongSteps || taken.Number < StepsBeforeLongSteps || defects.Hidden.IsRoughInTime)
        {
            return false;
        }

        (double least, double greatest) = HostArray.Range(taken.U, assembly.Count);
        return next.OwnError <= SlowError * (greatest - least);
    }

    /// <summary>The long backward step, or null if there is to be none.</summary>
    private BackwardStep? LongStep()
    {
        try
        {
            longStep ??= workspace.Own(new BackwardStep(workspace, assembly, StepsPerLongStep * schedule.Dt));
            mayTakeLongSteps = History.StepsPending > 0 || longStep.IsCurrent();
        }
        catch (Exception error) when (error is OutOfMemoryException or ArgumentException)
        {
            mayTakeLongSteps = false;
        }

        return mayTakeLongSteps ? longStep : null;
    }

    /// <summary>
    /// Adds a step's own error to those of the pending steps, and takes a long step once they are enough.
    /// </summary>
    private void StepSlowly(in TakenStep taken, BackwardStep backward)
    {
        bool isFirst = History.StepsPending == 0;
        for (int row = 0; row < assembly.Count; row++)
        {
            next.Earlier[row] = (isFirst ? 0 : History.Earlier[row]) + (CarriedOn * ownError[row]);
        }

        next.StepsPending = (History.StepsPending + 1) % StepsPerLongStep;
        if (next.StepsPending > 0)
        {
            return;
        }

        WriteLoad(taken, backward);
        for (int row = 0; row < assembly.Count; row++)
        {
            ownError[row] = next.Earlier[row];
            state[row] = History.Error[row] + ownError[row];
        }

        StepFromState(backward);
        next.Error.Span.CopyTo(next.Earlier.Span);
    }

    private void StepFromState(BackwardStep backward)
    {
        History.Error.Span.CopyTo(next.Error.Span);
        backward.Approximate(load.Pointer, state.Pointer, next.Error.Pointer, Tolerance);
        Blame(backward);
    }

    /// <summary>
    /// Writes the defects of a step's new state, in the scale of the backward step that is to take them.
    /// </summary>
    private void WriteLoad(in TakenStep taken, BackwardStep backward)
    {
        Problem problem = assembly.Problem;
        for (int row = 0; row < assembly.Count; row++)
        {
            state[row] = taken.U[assembly.Domain.PointOf(row)];
        }

        double stepsPerMeasure = Math.Min(
            GrowthPerMeasure * History.StepsAtMeasure,
            assembly.Elements is null ? StepsPerMeasureOfStencils : StepsPerMeasureOfElements);
        next.HasMeasured = taken.Number + 1 - History.StepsAtMeasure >= stepsPerMeasure;
        if (next.HasMeasured)
        {
            for (int row = 0; row < assembly.Count; row++)
            {
                int point = assembly.Domain.PointOf(row);
                double rate = taken.Backward.Shift * (taken.V[point] - state[row]);
                scratch[row] = rate - problem.F(point) - (problem.C(point) * state[row]);
            }

            defects.MeasureSpacing(taken.Backward.Equations, state.Pointer, scratch.Pointer);
        }

        defects.Write(backward.Equations, state.Pointer, signOfSource: -1, load.Pointer);
    }

    /// <summary>Shares the new error among the faults, as <see cref="Defects.Blame"/> explains.</summary>
    private void Blame(BackwardStep backward)
    {
        Array.Clear(next.Blames);
        defects.Blame(backward.Equations, next.Error.Pointer, next.Blames);
        double sum = 0;
        for (int row = 0; row < assembly.Count; row++)
        {
            sum += backward.Equations.PerSource(row) * ownError[row] * next.Error[row];
        }

        next.Blames[(int)Fault.Step] += backward.Shift * sum;
    }

    private void BlameStart(BackwardStep backward)
    {
        foreach ((int row, double excess) in defects.Hidden.ExcessOf(Data.Start))
        {
            double defect = backward.Shift * backward.Equations.PerSource(row) * excess;
            next.Blames[(int)Fault.Start] += defect * next.Error[row];
        }
    }
}

/// <summary>A step that the run has taken: its new state u has solved one backward step from v.</summary>
/// <param name="backward">That backward step.</param>
/// <param name="number">The number of steps before this one.</param>
/// <param name="v">The state that it has started from, in the caller's order of points.</param>
/// <param name="u">The new state, in that order too.</param>
internal readonly unsafe struct TakenStep(BackwardStep backward, long number, double* v, double* u)
{
    public readonly BackwardStep Backward = backward;
    public readonly long Number = number;
    public readonly double* V = v, U = u;
}
