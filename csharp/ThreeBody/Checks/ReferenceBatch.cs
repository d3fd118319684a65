using System.Numerics;
using System.Runtime.InteropServices;
using Motes.Batch;
using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Computes some pixels again on the CPU, each with a limited number of Taylor steps.</summary>
internal sealed class ReferenceBatch : JobBatch
{
    private readonly PixelScene scene;
    private readonly DivergenceSettings settings;
    private readonly SampledPixel[] pixels;
    private readonly int mostSteps;
    private readonly ReferenceCount[] counts;

    private ReferenceBatch(PixelScene scene, SampledPixel[] pixels, double tolerance, int mostSteps)
        : base(pixels.Length, mostSteps)
    {
        this.scene = scene;
        this.pixels = pixels;
        this.mostSteps = mostSteps;
        settings = scene.Settings with
        {
            Integrator = Integrator.Adaptive,
            Precision = Precision.Double,
            Tolerance = tolerance,
        };
        counts = new ReferenceCount[pixels.Length];
    }

    public static ReferenceCount[] Compute(
        PixelScene scene, SampledPixel[] pixels, double tolerance, int mostSteps, ComputeOptions options)
    {
        ReferenceBatch batch = new(scene, pixels, tolerance, mostSteps);
        batch.Run(options with { Devices = [Device.Cpu] });
        return batch.counts;
    }

    protected override Slots OnCpu(int vectorBits) => Simd.Select<double, Slots>(vectorBits, new WidthFactory());

    protected override Slots OnGpu(Gpu gpu, int slots) =>
        throw new NotSupportedException("A sample is too small for a GPU.");

    protected override BatchWorker WorkerFor(Slots slots) => new Worker(this, slots);

    private sealed class WidthFactory : ISimdFactory<Slots>
    {
        public Slots Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> =>
            new SimdSlots<TReal, T, ReferencePixels<T>, ReferenceReport<T>>();
    }

    private sealed class Worker(ReferenceBatch batch, Slots slots) : BatchWorker(slots)
    {
        private readonly long[] jobs = new long[slots.Remaining.Length];

        protected override double Start(int slot, long job)
        {
            jobs[slot] = job;
            Slots.Remaining[slot] = batch.mostSteps;
            ReferencePixels<Scalar64> state = default;
            TwinStart<Scalar64> start = batch.scene.At(batch.pixels[job].Point);
            int work = TakeReport(slot, state.Start(start, batch.settings, WantedCount(slot)));
            if (Slots.Remaining[slot] > 0)
            {
                Span<ReferencePixels<Scalar64>> fields = new(ref state);
                Slots.Load(slot, MemoryMarshal.Cast<ReferencePixels<Scalar64>, double>(fields));
            }

            return work;
        }

        protected override double TakeReport(int slot, ReadOnlySpan<double> report) =>
            TakeReport(slot, MemoryMarshal.Cast<double, ReferenceReport<Scalar64>>(report)[0]);

        private int WantedCount(int slot) => batch.pixels[jobs[slot]].DecisiveCount(batch.settings.Steps);

        private int TakeReport(int slot, ReferenceReport<Scalar64> report)
        {
            int before = Slots.Remaining[slot];
            int left = before - (int)report.TaylorSteps.Value;
            int wanted = WantedCount(slot);
            int count = (int)Math.Min(report.Count.Value, wanted);
            bool isComplete = count == wanted || report.Excess.Value > 0;
            bool hasFailed = double.IsNaN(report.Excess.Value);
            if (left > 0 && !isComplete && !hasFailed)
            {
                Slots.Remaining[slot] = left;
                return before - left;
            }

            ReferenceEnd end = isComplete ? ReferenceEnd.Complete
                : hasFailed ? ReferenceEnd.Failed
                : ReferenceEnd.OutOfSteps;
            batch.counts[jobs[slot]] = new(count, end, batch.mostSteps - left);
            Slots.Remaining[slot] = 0;
            return before;
        }
    }
}
