using System.Runtime.InteropServices;
using Motes.Batch;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Starts pixels in one device's slots, and applies the counting rule to what they report.</summary>
internal sealed class PixelWorker(PixelBatch batch, Slots slots) : BatchWorker(slots)
{
    private readonly PixelStarter starter = PixelStarter.For(batch.Scene);
    private readonly DivergenceSettings settings = batch.Scene.Settings;
    private readonly (long Pixel, bool IsRetried)[] jobs = new (long, bool)[slots.Remaining.Length];

    protected override double Start(int slot, long job)
    {
        jobs[slot] = (job, false);
        return batch.IsDone(job) ? settings.Steps : Load(slot, settings);
    }

    protected override double TakeReport(int slot, ReadOnlySpan<double> report) =>
        TakeReport(slot, MemoryMarshal.Cast<double, PixelReport<Scalar64>>(report)[0]);

    /// <summary>Puts a slot's pixel at time zero. Returns the steps disposed of.</summary>
    private int Load(int slot, DivergenceSettings chosen)
    {
        Slots.Remaining[slot] = settings.Steps;
        int work = TakeReport(slot, starter.Start(batch.Scene.At(batch.Point(jobs[slot].Pixel)), chosen));
        if (Slots.Remaining[slot] > 0)
        {
            Slots.Load(slot, starter.Fields);
        }

        return work;
    }

    private int TakeReport(int slot, PixelReport<Scalar64> report)
    {
        int before = Slots.Remaining[slot], counted = (int)Math.Min(report.Counted.Value, before);
        int left = before - counted;
        if (left > 0 && report.Excess.Value <= 0)
        {
            Slots.Remaining[slot] = left;
            return counted;
        }

        bool lost = double.IsNaN(report.Excess.Value);
        if (lost && left > 0 && settings.HasFallback && !jobs[slot].IsRetried)
        {
            jobs[slot].IsRetried = true;
            DivergenceSettings fallback = settings with { Tolerance = DivergenceSettings.FallbackTolerance };
            return before - settings.Steps + Load(slot, fallback);
        }

        // The kernels watch the positions, which may turn non-finite a step after a velocity has. A bad velocity is
        // left to show that way until the last step, so that the count does not depend on where slices end.
        int count = settings.Steps - left;
        count -= lost && count > 1 ? starter.Lag : 0;
        batch.Finish(jobs[slot].Pixel, count, lost || (left == 0 && !double.IsFinite(report.VelocitySum.Value)));
        Slots.Remaining[slot] = 0;
        return before;
    }
}
