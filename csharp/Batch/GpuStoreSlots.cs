using System.Diagnostics;
using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Batch;

/// <summary>An <see cref="IStoreKernel"/>'s jobs on a GPU, with their stores in its memory.</summary>
internal sealed class GpuStoreSlots<TKernel> : Slots
    where TKernel : unmanaged, IStoreKernel
{
    // The host holds at most so many numbers of arriving states, and as many of reports.
    private const int MostNumbers = 1 << 21;

    private const int GoesOn = -1, IsFree = -2;

    private readonly Gpu gpu;
    private readonly TKernel kernel;
    private readonly MemoryBuffer1D<double, Stride1D.Dense> stores, arrivals;
    private readonly MemoryBuffer1D<int, Stride1D.Dense> orders;
    private readonly double[] staging, reports;
    private readonly int[] arrivalOf;
    private readonly SlicePace pace = new(1 << 16);
    private int staged;

    public GpuStoreSlots(Gpu gpu, TKernel kernel, int slots)
        : base(Math.Min(slots, MostNumbers / kernel.StateLength), kernel.ReportLength)
    {
        (this.gpu, this.kernel, slots) = (gpu, kernel, Remaining.Length);
        (staging, reports) = (new double[slots * kernel.StateLength], new double[slots * kernel.ReportLength]);
        arrivalOf = [.. Enumerable.Repeat(GoesOn, slots)];
        stores = gpu.Accelerator.Allocate1D<double>(slots * kernel.Length);
        arrivals = gpu.Accelerator.Allocate1D<double>(staging.Length);
        orders = gpu.Accelerator.Allocate1D<int>(slots);
    }

    private delegate void Launcher(
        AcceleratorStream stream, Index1D threads, TKernel kernel, int budget, ArrayView<int> orders,
        ArrayView<double> arrivals, ArrayView<double> stores);

    /// <summary>One thread advances one job, or takes over the arriving state that its order names.</summary>
    public static void SliceKernel(
        Index1D slot, TKernel kernel, int budget, ArrayView<int> orders, ArrayView<double> arrivals,
        ArrayView<double> stores)
    {
        GpuStore store = new(stores, slot, orders.IntLength);
        int order = orders[slot];
        for (int i = 0; order >= 0 && i < kernel.StateLength; i++)
        {
            store[i] = arrivals[(order * kernel.StateLength) + i];
        }

        if (order != IsFree)
        {
            kernel.Advance<Scalar64, GpuStore>(store, budget);
        }
    }

    public override void Load(int slot, ReadOnlySpan<double> fields)
    {
        fields.CopyTo(staging.AsSpan(staged * kernel.StateLength));
        arrivalOf[slot] = staged++;
    }

    public override void Advance()
    {
        for (int slot = 0; slot < arrivalOf.Length; slot++)
        {
            arrivalOf[slot] = Remaining[slot] > 0 ? arrivalOf[slot] : IsFree;
        }

        gpu.Upload<double>(arrivals.View, staging.AsSpan(0, staged * kernel.StateLength));
        gpu.Upload<int>(orders.View, arrivalOf);
        Array.Fill(arrivalOf, GoesOn);
        staged = 0;
        Launcher launch = gpu.Kernel<Launcher>(SliceKernel);
        long began = Stopwatch.GetTimestamp();
        launch(gpu.Stream, arrivalOf.Length, kernel, pace.Steps, orders.View, arrivals.View, stores.View);
        gpu.Stream.Synchronize();
        pace.Observe(Stopwatch.GetElapsedTime(began));
        gpu.Download<double>(stores.View, reports);
    }

    public override ReadOnlySpan<double> ReportOf(int slot) => Widen<double>(reports, slot);

    public override void Dispose()
    {
        stores.Dispose();
        arrivals.Dispose();
        orders.Dispose();
    }
}
