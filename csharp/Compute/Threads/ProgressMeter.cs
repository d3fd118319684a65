namespace Motes.Compute;

/// <summary>One thread's reports to its computation.</summary>
internal sealed class ProgressMeter(Computation computation)
{
    private const int ReportMilliseconds = 10;

    private double unreported;
    private long due;

    /// <summary>While set, the thread is not stopped: for brief work that must not be left half done.</summary>
    public bool IsHeld { get; set; }

    /// <summary>Records work, and throws if the thread is to stop. Cheap; call it every few milliseconds.</summary>
    public void Add(double work)
    {
        unreported += work;
        long now = Environment.TickCount64;
        if (now >= due && !IsHeld)
        {
            computation.Report(unreported);
            (unreported, due) = (0, now + ReportMilliseconds);
        }
    }
}
