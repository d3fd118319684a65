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

    public void Run(JobQueue queue, ProgressMeter meter)
    {
        while (Refill(queue, meter))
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
            FollowUp(meter, isLast: false);
        }

        FollowUp(meter, isLast: true);
    }

    /// <summary>Comes after each slice and at the end, for work that the jobs have left to another kernel.</summary>
    protected virtual void FollowUp(ProgressMeter meter, bool isLast)
    {
    }

    /// <summary>
    /// Loads a job into a free slot and sets its remaining steps, unless it needs none. Returns the work disposed of.
    /// </summary>
    protected abstract double Start(int slot, long job);

    /// <summary>
    /// Takes a busy slot's report. If the job has ended, this writes its record and frees the slot; it may also load
    /// the slot anew. Returns the work disposed of.
    /// </summary>
    protected abstract double TakeReport(int slot, ReadOnlySpan<double> report);

    /// <summary>Returns whether any slot is busy.</summary>
    private bool Refill(JobQueue queue, ProgressMeter meter)
    {
        Span<int> remaining = slots.Remaining;
        for (int slot = 0, free = remaining.Count(0); free > 0; free--)
        {
            slot += remaining[slot..].IndexOf(0);
            while (remaining[slot] == 0)
            {
                // No more than there is room for, so that a slow device hoards nothing.
                (next, end) = next < end ? (next, end) : queue.Take(free);
                if (next == end)
                {
                    return free < remaining.Length;
                }

                meter.Add(Start(slot, next++));
            }
        }

        return true;
    }
}
