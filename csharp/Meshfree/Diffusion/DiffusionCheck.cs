using Motes.Compute;
using Motes.Integrators;

namespace Motes.Meshfree;

/// <summary>
/// Follows the error of a run beside the run itself. The error obeys the same heat equation as u does, with the
/// <see cref="Defects"/> in space and the error of each step in time as its sources. So it takes the same steps with
/// the same solver, but it needs only a digit or two. All arrays here are by rows, except the run's own states.
/// </summary>
/// <remarks>
/// A step's error is first computed aside, and <see cref="Commit"/> then takes it over. So an interrupted step leaves
/// the check as it was, and a checkpoint holds it together with the state that it belongs to.
/// </remarks>
internal sealed unsafe class DiffusionCheck
{
    // Each step's change of the error is solved for to about this share of itself.
    private const double Tolerance = 0.1;

    // A step of BDF2 errs by this multiple of the third difference of the last four states.
    private const double ErrorOfBdf2 = -2.0 / 9;

    // A third difference over three stages is this share of one over three steps: the cube of two thirds.
    private const double StagesOverSteps = 8.0 / 27;

    // The data that change in time are sampled within each of the first steps, and then within one step in so many.
    // In space they are sampled anew whenever the steps have doubled, and at least after the last number. These
    // numbers keep the samples cheaper than the steps.
    private const int FirstStepsSampled = 4, StepsPerSampleInTime = 6, StepsPerSampleInSpace = 32;

    // An error beyond this is no longer followed, since it would soon overflow.
    private const double LargestError = 1e250;

    // If S is one backward step, a step by stages errs by about (a·S + b·S² + c·S³) times the third difference of its
    // start and its three stages. The first factor gives the exact error for the fastest modes, the sum gives it for
    // the slowest, and the second was chosen to fit the modes between.
    private static readonly double[] ErrorOfStages = [-0.375, 2.75, -1.6875];

    private readonly Workspace workspace;
    private readonly Assembly assembly;
    private readonly CheckRequest request;
    private readonly Schedule schedule;
    private readonly Defects defects;

    // A checkpoint holds this array. It is made of the next three, and then the record.
    private readonly ArenaArray<double> kept;

    // These are the errors of the present state and of the one before, and each row's largest in any state kept.
    private readonly double* error, previousError, largestErrors;
    private readonly Record* record;

    // These hold the step that has not been committed: its error, what is to be the error before that, and the blames.
    private readonly ArenaArray<double> nextError, nextPrevious;
    private readonly double[] nextBlames = new double[FieldError.Faults];

    // These are a state, the value that div(k·∇u) has for it, its defects, and its third difference in time.
    private readonly ArenaArray<double> state, source, load, difference;
    private long stepSampledInSpace = -1;

    public DiffusionCheck(Workspace workspace, Assembly assembly, CheckRequest request, Schedule schedule, double* start)
    {
        this.workspace = workspace;
        this.assembly = assembly;
        this.request = request;
        this.schedule = schedule;
        int count = assembly.Count;
        defects = workspace.Own(new Defects(workspace, assembly, request));
        kept = workspace.Arena.AllocArray<double>(checked((3 * count) + ICheckpointRecord.Length));
        kept.Span.Clear();
        error = kept.Pointer;
        previousError = error + count;
        largestErrors = previousError + count;
        record = (Record*)(largestErrors + count);
        nextError = workspace.Arena.AllocArray<double>(count);
        nextPrevious = workspace.Arena.AllocArray<double>(count);
        state = workspace.Arena.AllocArray<double>(count);
        source = workspace.Arena.AllocArray<double>(count);
        load = workspace.Arena.AllocArray<double>(count);
        difference = workspace.Arena.AllocArray<double>(count);
        defects.Hidden.Sample(request.Functions & ~request.Changing, time: 0);
        defects.Hidden.SampleArrays(start);
        foreach ((int row, double excess) in defects.Hidden.ExcessOf(Data.Start))
        {
            error[row] += excess;
        }
    }

    /// <summary>All that a checkpoint has to hold of the check.</summary>
    public ArenaArray<double> Kept => kept;

    private bool HasOverflowed => record->LargestError >= LargestError;

    /// <summary>Forgets what a checkpoint holds of the check, if that is not of the state which it holds.</summary>
    public void ResumeAfter(long stepsTaken)
    {
        if (record->StepsTaken != stepsTaken)
        {
            kept.Span.Clear();
        }
    }

    /// <summary>Computes the error after a step of BDF2. The problem must hold the data of the step's end.</summary>
    /// <param name="backward">The backward step that has been taken.</param>
    /// <param name="step">The number of steps before this one.</param>
    /// <param name="v">The state that the backward step has started from.</param>
    /// <param name="guess">The parabola through the last three states, or null if the first state is among them.</param>
    /// <param name="next">The new state.</param>
    public void StepByBdf2(BackwardStep backward, long step, double* v, double* guess, double* next)
    {
        WriteLoad(backward, step, v, next);
        ForRows(row =>
        {
            int point = assembly.Domain.PointOf(row);
            difference[row] = guess is null ? 0 : ErrorOfBdf2 * (next[point] - guess[point]);
            state[row] = (((4 * error[row]) - previousError[row]) / 3) + difference[row];
            nextError[row] = error[row];
            nextPrevious[row] = error[row];
        });
        backward.Approximate(load.Pointer, state.Pointer, nextError.Pointer, Tolerance);
        Blame(backward, stepErrorPerDifference: 1);
    }

    /// <summary>Computes the error after a step by stages. The problem must hold the data of the step's end.</summary>
    /// <param name="backward">The backward step that each stage has taken.</param>
    /// <param name="step">The number of steps before this one.</param>
    /// <param name="v">The sum of the stages' starts, with the weights of the stages.</param>
    /// <param name="thirdDifference">That of the step's start and its three stages.</param>
    /// <param name="next">The new state.</param>
    public void StepByStages(BackwardStep backward, long step, double* v, double* thirdDifference, double* next)
    {
        WriteLoad(backward, step, v, next);
        ForRows(row =>
        {
            difference[row] = thirdDifference[assembly.Domain.PointOf(row)];
            nextError[row] = 0;

            // The first step of BDF2 has no third difference of its own. It takes the error of the state before the
            // last with the weight −1/3, so its own error is handed to it in that way.
            nextPrevious[row] = error[row] - (3 * ErrorOfBdf2 / StagesOverSteps * difference[row]);
        });

        // Horner's rule sums the polynomials in S. The load is the same in all stages, so each pass has the weights of
        // its own stage and of the later ones.
        double weightOfLoad = 0;
        for (int stage = ErrorOfStages.Length - 1; stage >= 0; stage--)
        {
            double weight = DiffusionRun.StageWeights[stage];
            weightOfLoad += weight;
            ForRows(row =>
            {
                state[row] = nextError[row] + (weight * error[row]) + (ErrorOfStages[stage] * difference[row]);
                source[row] = weightOfLoad * load[row];
                nextError[row] = 0;
            });
            backward.Approximate(source.Pointer, state.Pointer, nextError.Pointer, Tolerance * Tolerance);
        }

        Blame(backward, stepErrorPerDifference: ErrorOfStages.Sum());
    }

    /// <summary>Takes over the step that was computed last.</summary>
    /// <param name="stepsTaken">The number of steps, with that one.</param>
    /// <param name="isKept">Whether the run keeps the new state.</param>
    public void Commit(long stepsTaken, bool isKept)
    {
        int count = assembly.Count;
        record->StepsTaken = stepsTaken;
        double size = HostArray.MaxAbs(nextError.Pointer, count);
        if (!(size < LargestError) || !nextBlames.All(double.IsFinite))
        {
            record->LargestError = LargestError;
            return;
        }

        // The blames of the earlier steps fade as their error does.
        double earlierSize = HostArray.MaxAbs(error, count);
        double fading = size < earlierSize ? Math.Pow(size / earlierSize, 2) : 1;
        Span<double> blames = new(record->Blames, FieldError.Faults);
        for (int fault = 0; fault < blames.Length; fault++)
        {
            blames[fault] = (fading * blames[fault]) + nextBlames[fault];
        }

        nextError.Span.CopyTo(new(error, count));
        nextPrevious.Span.CopyTo(new(previousError, count));
        for (int row = 0; isKept && row < count; row++)
        {
            largestErrors[row] = Math.Max(largestErrors[row], Math.Abs(error[row]));
        }

        if (isKept && size > record->LargestError)
        {
            record->LargestError = size;
            record->Time = schedule.TimeAt(stepsTaken);
            record->Fault = (double)FieldError.Worst(blames);
        }
    }

    /// <summary>Reports the error of a finished run, given the largest magnitude of u in the states kept.</summary>
    public void Report(double largestU)
    {
        Span<double> errors = new(largestErrors, assembly.Count);
        if (HasOverflowed)
        {
            errors.Fill(LargestError);
        }

        FieldError.Report(workspace.Options, assembly, request, errors, largestU, (Fault)record->Fault, record->Time);
    }

    /// <summary>Writes the defects of the new state, which has solved one backward step from v.</summary>
    private void WriteLoad(BackwardStep backward, long step, double* v, double* next)
    {
        SampleChangingData(step);
        Problem problem = assembly.Problem;
        ForRows(row =>
        {
            int point = assembly.Domain.PointOf(row);
            state[row] = next[point];
            source[row] = (backward.Shift * (v[point] - next[point])) - problem.F(point) - (problem.C(point) * next[point]);
        });
        defects.Write(backward.Equations, state.Pointer, source.Pointer, signOfSource: -1, load.Pointer);
    }

    private void SampleChangingData(long step)
    {
        long inSpace = step < StepsPerSampleInSpace
            ? (1L << (int)long.Log2(step + 1)) - 1
            : step - (step % StepsPerSampleInSpace);
        if (inSpace != stepSampledInSpace)
        {
            defects.Hidden.Sample(request.Changing, schedule.TimeAt(inSpace + 1));
            stepSampledInSpace = inSpace;
        }

        bool isSampled = step < FirstStepsSampled || step % StepsPerSampleInTime == 0;
        defects.Hidden.SampleInTime(isSampled ? request.Changing : Data.None, step, schedule.TimeAt(step), schedule.TimeAt(step + 1));
    }

    /// <summary>Finds how much of the new error each fault has caused in this step.</summary>
    private void Blame(BackwardStep backward, double stepErrorPerDifference)
    {
        Array.Clear(nextBlames);
        defects.Blame(nextError.Pointer, nextBlames);
        double ofStep = 0;
        for (int row = 0; row < assembly.Count; row++)
        {
            ofStep += backward.Equations.PerSource(row) * difference[row] * nextError[row];
        }

        nextBlames[(int)Fault.Step] += ofStep * backward.Shift * stepErrorPerDifference;
        if (record->StepsTaken == 0)
        {
            foreach ((int row, double excess) in defects.Hidden.ExcessOf(Data.Start))
            {
                nextBlames[(int)Fault.Start] += backward.Equations.PerSource(row) * backward.Shift * excess * nextError[row];
            }
        }
    }

    private void ForRows(Action<int> body) => BackwardStep.ForRows(workspace, assembly.Count, body);

    /// <summary>The numbers that the check remembers. A checkpoint holds them in this order.</summary>
    private struct Record
    {
        /// <summary>The number of steps to which the errors belong.</summary>
        public double StepsTaken;

        /// <summary>The largest error in any state kept, with that state's time and the number of its fault.</summary>
        public double LargestError, Time, Fault;

        /// <summary>How much of the present error each fault has caused.</summary>
        public fixed double Blames[FieldError.Faults];
    }
}
