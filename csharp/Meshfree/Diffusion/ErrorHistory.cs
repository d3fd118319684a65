using Motes.Compute;
using Motes.Integrators;

namespace Motes.Meshfree;

/// <summary>
/// Holds all that the check of a run remembers from one step to the next, in one array that a checkpoint saves as it
/// is. It also keeps the largest error of the states kept, and reports that at the end. All arrays are by rows.
/// </summary>
internal sealed unsafe class ErrorHistory
{
    // The saved array has so many parts with one number for each row, which the record follows.
    private const int Arrays = 4;

    // An error beyond this is no longer followed, since it would soon overflow.
    private const double LargestError = 1e250;

    private readonly int count;
    private readonly ArenaArray<double> largestErrors;
    private readonly Record* record;

    public ErrorHistory(Arena arena, int count)
    {
        this.count = count;
        Saved = arena.AllocArray<double>(checked((Arrays * count) + ICheckpointRecord.Length));
        Saved.Span.Clear();
        Error = new(Saved.Pointer, count);
        Earlier = new(Error.Pointer + count, count);
        largestErrors = new(Earlier.Pointer + count, count);
        DefectsOfSpacing = new(largestErrors.Pointer + count, count);
        record = (Record*)(DefectsOfSpacing.Pointer + count);
    }

    /// <summary>The array that a checkpoint holds.</summary>
    public ArenaArray<double> Saved { get; }

    /// <summary>The error of the present state, but for what the <see cref="StepsPending"/> have added.</summary>
    public ArenaArray<double> Error { get; }

    /// <summary>
    /// What the next step needs of the past. After an ordinary step that is the error of the state before. While steps
    /// are pending it is the sum of their own errors, since a long step needs no earlier state.
    /// </summary>
    public ArenaArray<double> Earlier { get; }

    public ArenaArray<double> DefectsOfSpacing { get; }

    /// <summary>The number of the run's steps through which the error has not yet been followed.</summary>
    public int StepsPending => (int)record->StepsPending;

    /// <summary>The number of steps after which the defects of the spacing were last measured, or 0.</summary>
    public long StepsAtMeasure => (long)record->StepsAtMeasure;

    /// <summary>The size of the last step's own error.</summary>
    public double OwnError => record->OwnError;

    /// <summary>Whether the data were found rough within the last step.</summary>
    public bool WasRoughInTime => record->WasRoughInTime != 0;

    public bool HasOverflowed => record->LargestError >= LargestError;

    /// <summary>Forgets what a checkpoint has held, if that does not belong to the checkpoint's state.</summary>
    public void ResumeAfter(long stepsTaken)
    {
        if (record->StepsTaken != stepsTaken)
        {
            Saved.Span.Clear();
            record->StepsTaken = stepsTaken;
            record->StepsUnchecked = stepsTaken;
        }
    }

    /// <summary>Takes over what one more step has brought.</summary>
    /// <param name="step">That step.</param>
    /// <param name="stepsTaken">The number of steps, with that one.</param>
    /// <param name="keptTime">The time of the new state, or null if the run does not keep it.</param>
    public void Commit(ErrorStep step, long stepsTaken, double? keptTime)
    {
        if (step.StepsPending == 0 && !HasOverflowed)
        {
            CommitError(step);
        }

        record->StepsTaken = stepsTaken;
        if (HasOverflowed)
        {
            return;
        }

        step.Earlier.Span.CopyTo(Earlier.Span);
        record->StepsPending = step.StepsPending;
        record->OwnError = Math.Min(step.OwnError, LargestError);
        record->WasRoughInTime = step.WasRoughInTime ? 1 : 0;
        record->StepsAtMeasure = step.HasMeasured ? stepsTaken : record->StepsAtMeasure;
        if (keptTime is double time)
        {
            CountState(time);
        }
    }

    /// <summary>Reports the error of a finished run, given the largest magnitude of u in the states kept.</summary>
    public void Report(ComputeOptions options, Assembly assembly, CheckRequest request, double largestU)
    {
        if (HasOverflowed)
        {
            largestErrors.Span.Fill(LargestError);
        }

        // The error of the later steps alone deserves its warning, but is no estimate of the whole run's.
        options = record->StepsUnchecked > 0 ? options with { OnErrorEstimate = null } : options;
        FieldError.Report(options, assembly, request, largestErrors.Span, largestU, (Fault)record->Fault, record->Time);
    }

    private void CommitError(ErrorStep step)
    {
        double size = HostArray.MaxAbs(step.Error.Pointer, count);
        if (!(size < LargestError))
        {
            // A checkpoint may hold only finite numbers.
            Saved.Span.Clear();
            record->LargestError = LargestError;
            return;
        }

        // The blames of the earlier steps fade as their error does.
        double earlierSize = HostArray.MaxAbs(Error.Pointer, count);
        double fading = size < earlierSize ? Math.Pow(size / earlierSize, 2) : 1;
        for (int fault = 0; fault < FieldError.Faults; fault++)
        {
            double blame = (fading * record->Blames[fault]) + step.Blames[fault];
            record->Blames[fault] = double.IsFinite(blame) ? blame : 0;
        }

        step.Error.Span.CopyTo(Error.Span);
    }

    private void CountState(double time)
    {
        for (int row = 0; row < count; row++)
        {
            largestErrors[row] = double.MaxNative(largestErrors[row], Math.Abs(Error[row]));
        }

        double size = HostArray.MaxAbs(Error.Pointer, count);
        if (size > record->LargestError)
        {
            record->LargestError = size;
            record->Time = time;
            record->Fault = (double)FieldError.Worst(new(record->Blames, FieldError.Faults));
        }
    }

    /// <summary>The single numbers that the check remembers. A checkpoint holds them in this order.</summary>
    private struct Record
    {
        public double StepsTaken, StepsPending, StepsAtMeasure;

        /// <summary>The largest error in any state kept, with that state's time and the number of its fault.</summary>
        public double LargestError, Time, Fault;

        /// <summary>How much of the present error each fault has caused.</summary>
        public fixed double Blames[FieldError.Faults];

        /// <summary>The number of steps that were taken without a check before the run was resumed.</summary>
        public double StepsUnchecked;

        public double OwnError, WasRoughInTime;
    }
}

/// <summary>
/// Holds what one step is to change in the <see cref="ErrorHistory"/>. It is computed aside, so that an interrupted
/// step leaves the history as it was, and a checkpoint holds that together with the state to which it belongs.
/// </summary>
internal sealed class ErrorStep(Arena arena, int count)
{
    /// <summary>The new error, which counts only if no steps are pending.</summary>
    public ArenaArray<double> Error { get; } = arena.AllocArray<double>(count);

    /// <inheritdoc cref="ErrorHistory.Earlier"/>
    public ArenaArray<double> Earlier { get; } = arena.AllocArray<double>(count);

    /// <summary>How much of the new error each fault has caused in this step.</summary>
    public double[] Blames { get; } = new double[FieldError.Faults];

    /// <inheritdoc cref="ErrorHistory.StepsPending"/>
    public int StepsPending { get; set; }

    /// <inheritdoc cref="ErrorHistory.OwnError"/>
    public double OwnError { get; set; }

    /// <inheritdoc cref="ErrorHistory.WasRoughInTime"/>
    public bool WasRoughInTime { get; set; }

    /// <summary>Whether the defects of the spacing have been measured in this step.</summary>
    public bool HasMeasured { get; set; }
}
