using Motes.Compute;

namespace Motes.Batch;

/// <summary>
/// Keeps one device's slots filled from the queue. A subject says how its jobs start, and when they end.
/// </summary>
internal abstract class BatchWorker(Slots slots)
{
    // The jobs that were taken from the queue and are not yet started.
    private long next, end;

    protected Slots Slots => slots;

    /// <summary>Whether new jobs must wait, until others that were set aside have been dealt with.</summary>
    protected virtual bool IsBlocked => false;

    public virtual void Run(JobQueue queue, ProgressMeter meter)
    {
        while (Refill(queue, meter) > 0)
        {
            Advance(meter);
        }
    }

    /// <summary>Returns the share of the slots that are busy.</summary>
    public double Refill(JobQueue queue, ProgressMeter meter)
    {
        Span<int> remaining = slots.Remaining;
        for (int slot = 0, free = remaining.Count(0); free > 0; free--)
        {
            slot += remaining[slot..].IndexOf(0);
            while (remaining[slot] == 0)
            {
                if (Resume(slot))
                {
                    continue;
                }

                // No more than there is room for, so that a slow device hoards nothing.
                (next, end) = next < end || IsBlocked ? (next, end) : queue.Take(free);
                if (next == end)
                {
                    return 1 - ((double)free / remaining.Length);
                }

                meter.Add(Start(slot, next++));
            }
        }

        return 1;
    }

    /// <summary>One slice of the busy slots.</summary>
    public void Advance(ProgressMeter meter)
    {
        slots.Advance();
        double work = 0;
        for (int slot = 0; slot < slots.Remaining.Length; slot++)
        {
            if (slots.Remaining[slot] > 0)
            {
                work += TakeReport(slot, slots.ReportOf(slot));
            }
        }

        meter.Add(work);
    }

    /// <summary>Offers a free slot to a job that was set aside. Returns false if there is none.</summary>
    protected virtual bool Resume(int slot) => false;

    /// <summary>
    /// Loads a job into a free slot and sets its remaining steps, unless it needs none. Returns the work disposed of.
    /// </summary>
    protected abstract double Start(int slot, long job);

    /// <summary>
    /// Takes a busy slot's report. If the job has ended, this writes its record and frees the slot; it may also load
    /// the slot anew. Returns the work disposed of.
    /// </summary>
    protected abstract double TakeReport(int slot, ReadOnlySpan<double> report);
}
