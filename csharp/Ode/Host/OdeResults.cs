using Motes.Batch;

namespace Motes.Ode;

/// <summary>The caller's arrays that receive each system's record, as motes_ode_simulate describes them.</summary>
internal sealed unsafe class OdeResults(
    int* labels, double* y, double* times, double* exponents, double* history, int components, int timeCount)
{
    private const int LabelsPerSystem = 2;

    public bool IsDone(long system) => labels[LabelsPerSystem * system] >= 0;

    /// <summary>The room for a system's state at one of the chosen times.</summary>
    public Span<double> HistoryAt(long system, int time) => new Table(history, components)[(system * timeCount) + time];

    public void Write(
        long system, OdeStatus status, FailureCause cause, double time, ReadOnlySpan<double> state, double? exponent)
    {
        state[..components].CopyTo(new Table(y, components)[system]);
        times[system] = time;
        if (exponent is double value)
        {
            exponents[system] = value;
        }

        // Another thread may be copying the records to a checkpoint, and takes a system with a status as complete.
        labels[(LabelsPerSystem * system) + 1] = (int)cause;
        Volatile.Write(ref labels[LabelsPerSystem * system], (int)status);
    }
}

/// <summary>How a system has ended. The numbers are those of motes.h.</summary>
internal enum OdeStatus
{
    Finished,
    Stopped,
    Failed,
}
