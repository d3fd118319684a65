using Motes.Compute;
using Motes.Integrators;

namespace Motes.ThreeBody;

/// <summary>
/// Estimates the share of a map's pixels whose time is off. It computes a sample of them again, in small batches, as
/// finely as double precision allows, until the share is known well enough or the <see cref="CheckBudget"/> is spent.
/// </summary>
internal sealed class MapCheck
{
    public const double FinestTolerance = 1e-16;

    // A pixel that seems off is computed once more at this tolerance. It counts as off only if both computations say
    // so, because chaos that double precision cannot follow is not an error of the method.
    private const double ConfirmingTolerance = DivergenceSettings.FallbackTolerance;

    // With this many pixels found to be off, their share is known to about a fifth of itself.
    private const int EnoughOff = 25;

    private const int FirstBatch = 8, LargestBatch = 64;

    // A batch is so small, unless it is a single vector, that each of its pixels may take this many times the mean.
    private const int Headroom = 4;

    // With fewer Taylor steps than this for each pixel, a batch is not worth starting.
    private const int FewestSteps = 16;

    private readonly PixelScene scene;
    private readonly SampledPixel[] sample;
    private readonly CheckBudget budget;
    private readonly ComputeOptions options;

    // The pixels that needed more steps than their batch allowed, each with the steps that it was allowed.
    private readonly Queue<(SampledPixel Pixel, int Steps)> postponed = new();
    private int started;
    private int judged;
    private int off;

    private MapCheck(PixelScene scene, SampledPixel[] sample, CheckBudget budget, ComputeOptions options)
    {
        this.scene = scene;
        this.sample = sample;
        this.budget = budget;
        this.options = options with { Progress = new SampleProgress(this, options.Progress) };
    }

    private double StepsLeft => off >= EnoughOff ? 0 : budget.Left(judged, off);

    /// <summary>Returns the share of the judged pixels that are off, or NaN if none could be judged.</summary>
    /// <param name="scene">That of the map.</param>
    /// <param name="sample">Some of the map's pixels, in random order.</param>
    /// <param name="pixels">How many pixels the whole map has.</param>
    /// <param name="isFrame">Whether the map is one of the many frames of a zoom.</param>
    /// <param name="options">Those of the map. The check itself always runs on the CPU.</param>
    public static double Estimate(
        PixelScene scene, SampledPixel[] sample, long pixels, bool isFrame, ComputeOptions options)
    {
        options.Validate();
        double error = 0;
        if (sample.Length > 0 && !IsFinest(scene.Settings))
        {
            CheckBudget budget = new(scene.Settings, sample, pixels, isFrame, options.Devices);
            MapCheck check = new(scene, sample, budget, options);
            do
            {
                check.JudgeSample();
            }
            while (check.TryJudgePostponed());

            error = (double)check.off / check.judged;
        }

        options.Progress?.Report(1);
        return error;
    }

    // Such a map is itself as fine as the computations that would judge it.
    private static bool IsFinest(DivergenceSettings settings) => settings.Integrator == Integrator.Adaptive &&
        settings.Precision == Precision.Double && settings.ToleranceOrDefault <= ConfirmingTolerance;

    private void JudgeSample()
    {
        // Once most pixels have proved too expensive, the rest of the budget is better spent on finishing a few.
        while (started < sample.Length && 2 * postponed.Count <= started)
        {
            double affordable = StepsLeft / Math.Max(budget.MeanSteps, FewestSteps);
            if (affordable < CheckBudget.Lanes)
            {
                return;
            }

            int largest = started == 0 ? FirstBatch : LargestBatch;
            int size = (int)Math.Clamp(affordable / Headroom, CheckBudget.Lanes, largest);

            // Nothing is known of the cost before the first batch, so it may risk only a part of the budget.
            double stepsEach = StepsLeft / (started == 0 ? Headroom * size : size);
            SampledPixel[] batch = sample[started..Math.Min(started + size, sample.Length)];
            Judge(batch, stepsEach);
            started += batch.Length;
        }
    }

    // A postponed pixel starts again from time zero, which is worthwhile only with at least twice the steps.
    private bool TryJudgePostponed()
    {
        double stepsEach = StepsLeft / CheckBudget.Lanes;
        if (postponed.Count == 0 || stepsEach <= 2.0 * postponed.Peek().Steps)
        {
            return false;
        }

        var batch = new SampledPixel[Math.Min(postponed.Count, CheckBudget.Lanes)];
        for (int i = 0; i < batch.Length; i++)
        {
            batch[i] = postponed.Dequeue().Pixel;
        }

        Judge(batch, stepsEach);
        return true;
    }

    private void Judge(SampledPixel[] batch, double stepsEach)
    {
        int mostSteps = (int)Math.Min(stepsEach, int.MaxValue);
        Verdict[] verdicts = Compare(batch, FinestTolerance, mostSteps);
        List<SampledPixel> suspects = [];
        List<Verdict> suspicions = [];
        for (int i = 0; i < batch.Length; i++)
        {
            switch (verdicts[i])
            {
                case Verdict.Right:
                    judged++;
                    break;
                case Verdict.TooExpensive:
                    postponed.Enqueue((batch[i], mostSteps));
                    break;
                case Verdict.TooEarly or Verdict.TooLate:
                    suspects.Add(batch[i]);
                    suspicions.Add(verdicts[i]);
                    break;
            }
        }

        // The looser computation needs fewer steps than the one that has just succeeded. If it runs out of them all the
        // same, then the two have parted, and the pixel is too chaotic to count as off.
        Verdict[] confirmations = Compare([.. suspects], ConfirmingTolerance, mostSteps);
        for (int i = 0; i < confirmations.Length; i++)
        {
            judged++;
            off += confirmations[i] == suspicions[i] ? 1 : 0;
        }
    }

    private Verdict[] Compare(SampledPixel[] batch, double tolerance, int mostSteps)
    {
        ReferenceCount[] counts = ReferenceBatch.Compute(scene, batch, tolerance, mostSteps, options);
        budget.Spend(counts);
        var verdicts = new Verdict[batch.Length];
        for (int i = 0; i < batch.Length; i++)
        {
            verdicts[i] = batch[i].CompareWith(counts[i], scene.Settings.Integrator != Integrator.Adaptive);
        }

        return verdicts;
    }

    // Each batch reports from 0 to 1 by itself. The caller is told the share of the sample instead, which only grows.
    private sealed class SampleProgress(MapCheck check, IProgress<double>? caller) : IProgress<double>
    {
        public void Report(double value) => caller?.Report((double)check.started / check.sample.Length);
    }
}
