using Motes.Compute;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Keeps one bank's slots filled from the queue, and applies the counting rule to what they report.</summary>
internal sealed class PixelWorker(PixelScene scene, PixelBatch batch, WorkQueue queue, Bank bank, Job.Meter meter)
{
    private readonly PixelStarter starter = PixelStarter.For(scene);
    private readonly long[] pixelOf = new long[bank.Remaining.Length];
    private readonly bool[] isRetried = new bool[bank.Remaining.Length];
    private readonly int steps = scene.Settings.Steps;
    private long next, end;
    private int busy;

    public void Run()
    {
        for (Refill(); busy > 0; Refill())
        {
            bank.Advance();
            double work = 0;
            for (int slot = 0; slot < pixelOf.Length; slot++)
            {
                if (bank.Remaining[slot] > 0)
                {
                    work += Settle(slot, bank.OutcomeOf(slot));
                }
            }

            meter.Add(work);
        }
    }

    private void Refill()
    {
        for (int slot = 0; slot < pixelOf.Length; slot++)
        {
            while (bank.Remaining[slot] == 0)
            {
                if (next == end)
                {
                    // No more than there is room for, so that a slow device hoards nothing.
                    (next, end) = queue.Take(pixelOf.Length - busy);
                    if (next == end)
                    {
                        return;
                    }
                }

                Start(slot, next++);
            }
        }
    }

    private void Start(int slot, long pixel)
    {
        if (batch.IsDone(pixel))
        {
            meter.Add(steps);
            return;
        }

        (pixelOf[slot], isRetried[slot]) = (pixel, false);
        busy++;
        meter.Add(Load(slot, scene.Settings));
    }

    /// <summary>Puts a slot's pixel at time zero. Returns the steps disposed of.</summary>
    private int Load(int slot, DivergenceSettings settings)
    {
        bank.Remaining[slot] = steps;
        int work = Settle(slot, starter.Start(scene.At(batch.Point(pixelOf[slot])), settings));
        if (bank.Remaining[slot] > 0)
        {
            bank.Load(slot, starter.Fields);
        }

        return work;
    }

    /// <summary>Books an outcome, and frees the slot if its pixel is finished. Returns the steps disposed of.</summary>
    private int Settle(int slot, Outcome<Scalar64> outcome)
    {
        int before = bank.Remaining[slot], gained = (int)Math.Min(outcome.Gained.Value, before), left = before - gained;
        if (left > 0 && outcome.Excess.Value <= 0)
        {
            bank.Remaining[slot] = left;
            return gained;
        }

        // The kernels watch the positions, which may turn non-finite a step after a velocity has. A bad velocity is
        // left to show that way until the last step, so that the count does not depend on where slices end.
        bool lost = double.IsNaN(outcome.Excess.Value);
        if (lost && left > 0 && scene.Settings.HasFallback && !isRetried[slot])
        {
            isRetried[slot] = true;
            DivergenceSettings fallback = scene.Settings with { Tolerance = DivergenceSettings.FallbackTolerance };
            return before - steps + Load(slot, fallback);
        }

        int count = steps - left;
        count -= lost && count > 1 ? starter.Lag : 0;
        batch.Finish(pixelOf[slot], count, lost || (left == 0 && !double.IsFinite(outcome.Motion.Value)));
        bank.Remaining[slot] = 0;
        busy--;
        return before;
    }
}
