using System.Diagnostics;
using System.Numerics;
using System.Runtime.InteropServices;
using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>
/// As many pixels as a GPU has threads. Their states stay on the device; between launches only orders, outcomes and
/// the pixels that replace finished ones are copied.
/// </summary>
internal sealed class GpuBank<TReal, T, TPixels>(Gpu gpu, int slots, int mostSteps) : Bank(slots)
    where TReal : unmanaged, IFloatingPoint<TReal>
    where T : unmanaged, ILanes<T>
    where TPixels : unmanaged, IPixels<T>
{
    // New states go up in parts of this size, so that the host never holds a copy of all slots.
    private const int StagingBytes = 4 << 20;

    private readonly Launcher launch = gpu.Kernel<Launcher>(GpuKernel.Advance<T, TPixels>);
    private readonly MemoryBuffer1D<Order<T>, Stride1D.Dense> deviceOrders =
        gpu.Accelerator.Allocate1D<Order<T>>(slots);
    private readonly MemoryBuffer1D<TPixels, Stride1D.Dense> arrivals = gpu.Accelerator.Allocate1D<TPixels>(slots);
    private readonly MemoryBuffer1D<TPixels, Stride1D.Dense> states = gpu.Accelerator.Allocate1D<TPixels>(slots);
    private readonly MemoryBuffer1D<Outcome<T>, Stride1D.Dense> deviceOutcomes =
        gpu.Accelerator.Allocate1D<Outcome<T>>(slots);

    private readonly TPixels[] staging = new TPixels[Math.Min(slots, StagingBytes / Unsafe.SizeOf<TPixels>())];
    private readonly Order<T>[] orders = new Order<T>[slots];
    private readonly Outcome<T>[] outcomes = new Outcome<T>[slots];
    private readonly int[] arrivalOf = [.. Enumerable.Repeat(-1, slots)];
    private readonly SlicePace pace = new(mostSteps);
    private int staged, uploaded;

    private delegate void Launcher(
        AcceleratorStream stream,
        Index1D threads,
        ArrayView<Order<T>> orders,
        ArrayView<TPixels> arrivals,
        ArrayView<TPixels> states,
        ArrayView<Outcome<T>> outcomes);

    public override void Load(int slot, ReadOnlySpan<double> fields)
    {
        Span<TReal> target = MemoryMarshal.Cast<TPixels, TReal>(staging.AsSpan(staged, 1));
        for (int field = 0; field < fields.Length; field++)
        {
            target[field] = TReal.CreateTruncating(fields[field]);
        }

        arrivalOf[slot] = uploaded + staged;
        if (++staged == staging.Length)
        {
            Upload();
        }
    }

    public override void Advance()
    {
        Upload();
        for (int slot = 0; slot < orders.Length; slot++)
        {
            orders[slot] = new(T.FromInteger(Remaining[slot]), Math.Min(pace.Steps, Remaining[slot]), arrivalOf[slot]);
        }

        Array.Fill(arrivalOf, -1);
        uploaded = 0;
        deviceOrders.View.CopyFromCPU(gpu.Stream, orders);
        long began = Stopwatch.GetTimestamp();
        launch(gpu.Stream, orders.Length, deviceOrders.View, arrivals.View, states.View, deviceOutcomes.View);
        gpu.Stream.Synchronize();
        pace.Observe(Stopwatch.GetElapsedTime(began));
        deviceOutcomes.View.CopyToCPU(gpu.Stream, outcomes);
    }

    public override Outcome<Scalar64> OutcomeOf(int slot) => Widen<TReal, T>(outcomes[slot], 0);

    public override void Dispose()
    {
        deviceOrders.Dispose();
        arrivals.Dispose();
        states.Dispose();
        deviceOutcomes.Dispose();
    }

    private void Upload()
    {
        if (staged > 0)
        {
            arrivals.View.SubView(uploaded, staged).CopyFromCPU(gpu.Stream, ref staging[0], staged);
            (uploaded, staged) = (uploaded + staged, 0);
        }
    }
}
