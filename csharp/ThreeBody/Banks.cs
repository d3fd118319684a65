using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Makes the bank for a device and a precision.</summary>
internal static class Banks
{
    /// <summary>Fewer pixels than this are not worth a thread.</summary>
    public const int FewestLanes = 2;

    public static Bank OnCpu(int vectorBits, PixelScene scene) => scene.Settings.Precision == Precision.Single
        ? OnCpu<float>(vectorBits, scene)
        : OnCpu<double>(vectorBits, scene);

    public static Bank On(Gpu gpu, PixelScene scene, long pixels)
    {
        // A pixel takes so many registers that a multiprocessor runs some 256 at once. Many more slots would only make
        // each pixel take longer, and an interruption lose more.
        int threads = Math.Min(gpu.Accelerator.MaxNumThreads, 512 * gpu.Accelerator.NumMultiprocessors);
        int slots = (int)Math.Min(pixels, threads);

        // A finished pixel's thread idles until its slice ends, so a slice is a small part of a pixel's run.
        int mostSteps = Math.Clamp(scene.Settings.Steps / 32, 256, 1 << 20);
        return scene.Settings.Precision == Precision.Single
            ? scene.Kernel(new GpuMaker<float, Scalar32>(gpu, slots, mostSteps))
            : scene.Kernel(new GpuMaker<double, Scalar64>(gpu, slots, mostSteps));
    }

    private static Bank OnCpu<TReal>(int vectorBits, PixelScene scene)
        where TReal : unmanaged, IFloatingPoint<TReal> => vectorBits switch
        {
            512 => scene.Kernel(new SimdMaker<TReal, Lanes512<TReal>>()),
            256 => scene.Kernel(new SimdMaker<TReal, Lanes256<TReal>>()),
            _ => scene.Kernel(new SimdMaker<TReal, Lanes128<TReal>>()),
        };

    private sealed class SimdMaker<TReal, T> : IKernelUser<T, Bank>
        where TReal : unmanaged, IFloatingPoint<TReal>
        where T : unmanaged, ILanes<T>
    {
        public Bank Use<TPixels>()
            where TPixels : unmanaged, IPixels<T> => new SimdBank<TReal, T, TPixels>();
    }

    private sealed class GpuMaker<TReal, T>(Gpu gpu, int slots, int mostSteps) : IKernelUser<T, Bank>
        where TReal : unmanaged, IFloatingPoint<TReal>
        where T : unmanaged, ILanes<T>
    {
        public Bank Use<TPixels>()
            where TPixels : unmanaged, IPixels<T> => new GpuBank<TReal, T, TPixels>(gpu, slots, mostSteps);
    }
}
