using System.Numerics;
using Motes.Batch;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>The pixels of one call: where each lies, and the caller's buffers for the results.</summary>
internal sealed unsafe class PixelBatch(
    PixelScene scene, long count, Func<long, (double X, double Y)> point, int* steps, bool* failed)
    : JobBatch(count, scene.Settings.Steps)
{
    public PixelScene Scene { get; } = scene;

    /// <summary>
    /// Whether counts of zero and more in the buffer are finished, and only the negative ones are wanted.
    /// </summary>
    public bool Resumes { get; init; }

    private bool IsSingle => Scene.Settings.Precision == Precision.Single;

    public bool IsDone(long pixel) => Resumes && steps[pixel] >= 0;

    public (double X, double Y) Point(long pixel) => point(pixel);

    public void Finish(long pixel, int pixelSteps, bool pixelFailed)
    {
        failed[pixel] = pixelFailed;

        // Last, so that whoever watches the buffers and sees a count also sees its mark.
        Volatile.Write(ref steps[pixel], pixelSteps);
    }

    protected override Slots OnCpu(int vectorBits) => IsSingle
        ? Simd.Select<float, Slots>(vectorBits, new WidthFactory(Scene))
        : Simd.Select<double, Slots>(vectorBits, new WidthFactory(Scene));

    protected override Slots OnGpu(Gpu gpu, int slots)
    {
        // A finished pixel's thread idles until its slice ends, so a slice is a small part of a pixel's run.
        int mostSteps = Math.Clamp(Scene.Settings.Steps / 32, 256, 1 << 20);
        return IsSingle
            ? Scene.Kernel(new GpuFactory<float, Scalar32>(gpu, slots, mostSteps))
            : Scene.Kernel(new GpuFactory<double, Scalar64>(gpu, slots, mostSteps));
    }

    protected override BatchWorker WorkerFor(Slots slots) => new PixelWorker(this, slots);

    private sealed class WidthFactory(PixelScene scene) : ISimdFactory<Slots>
    {
        public Slots Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => scene.Kernel(new SimdFactory<TReal, T>());
    }

    private sealed class SimdFactory<TReal, T> : IKernelFactory<T, Slots>
        where TReal : unmanaged, IFloatingPoint<TReal>
        where T : unmanaged, ILanes<T>
    {
        public Slots Create<TPixels>()
            where TPixels : unmanaged, IPixels<T> => new SimdSlots<TReal, T, TPixels, PixelReport<T>>();
    }

    private sealed class GpuFactory<TReal, T>(Gpu gpu, int slots, int mostSteps) : IKernelFactory<T, Slots>
        where TReal : unmanaged, IFloatingPoint<TReal>
        where T : unmanaged, ILanes<T>
    {
        public Slots Create<TPixels>()
            where TPixels : unmanaged, IPixels<T> =>
            new GpuSlots<TReal, T, TPixels, PixelReport<T>>(gpu, slots, mostSteps);
    }
}
