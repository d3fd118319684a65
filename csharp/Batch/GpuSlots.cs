using System.Diagnostics;
using System.Numerics;
using System.Runtime.InteropServices;
using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Batch;

/// <summary>
/// As many jobs as a GPU has threads. Their states stay on the device; between launches only slices, reports and
/// the jobs that replace finished ones are copied.
/// </summary>
internal sealed class GpuSlots<TReal, T, TKernel, TReport>(Gpu gpu, int slots, int mostSteps)
    : Slots(slots, Unsafe.SizeOf<TReport>() / Unsafe.SizeOf<T>())
    where TReal : unmanaged, IFloatingPoint<TReal>
    where T : unmanaged, ILanes<T>
    where TKernel : unmanaged, ILaneKernel<T, TReport>
    where TReport : unmanaged
{
    // New states go up in parts of this size, so that the host never holds a copy of all slots.
    private const int StagingBytes = 4 << 20;

    private readonly Launcher launch = gpu.Kernel<Launcher>(GpuSlice<T>.Advance<TKernel, TReport>);
    private readonly MemoryBuffer1D<GpuSlice<T>, Stride1D.Dense> deviceSlices =
        gpu.Accelerator.Allocate1D<GpuSlice<T>>(slots);
    private readonly MemoryBuffer1D<TKernel, Stride1D.Dense> arrivals = gpu.Accelerator.Allocate1D<TKernel>(slots);
    private readonly MemoryBuffer1D<TKernel, Stride1D.Dense> states = gpu.Accelerator.Allocate1D<TKernel>(slots);
    private readonly MemoryBuffer1D<TReport, Stride1D.Dense> deviceReports =
        gpu.Accelerator.Allocate1D<TReport>(slots);

    private readonly TKernel[] staging = new TKernel[Math.Min(slots, StagingBytes / Unsafe.SizeOf<TKernel>())];
    private readonly GpuSlice<T>[] slices = new GpuSlice<T>[slots];
    private readonly TReport[] reports = new TReport[slots];
    private readonly int[] arrivalOf = [.. Enumerable.Repeat(-1, slots)];
    private readonly SlicePace pace = new(mostSteps);
    private int staged, uploaded;

    private delegate void Launcher(
        AcceleratorStream stream,
        Index1D threads,
        ArrayView<GpuSlice<T>> slices,
        ArrayView<TKernel> arrivals,
        ArrayView<TKernel> states,
        ArrayView<TReport> reports);

    public override void Load(int slot, ReadOnlySpan<double> fields)
    {
        Span<TReal> target = MemoryMarshal.Cast<TKernel, TReal>(staging.AsSpan(staged, 1));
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
        for (int slot = 0; slot < slices.Length; slot++)
        {
            slices[slot] = new(T.FromInteger(Remaining[slot]), Math.Min(pace.Steps, Remaining[slot]), arrivalOf[slot]);
        }

        Array.Fill(arrivalOf, -1);
        uploaded = 0;
        deviceSlices.View.CopyFromCPU(gpu.Stream, slices);
        long began = Stopwatch.GetTimestamp();
        launch(gpu.Stream, slices.Length, deviceSlices.View, arrivals.View, states.View, deviceReports.View);
        gpu.Stream.Synchronize();
        pace.Observe(Stopwatch.GetElapsedTime(began));
        deviceReports.View.CopyToCPU(gpu.Stream, reports);
    }

    public override ReadOnlySpan<double> ReportOf(int slot) =>
        Widen<TReal>(MemoryMarshal.Cast<TReport, TReal>(reports.AsSpan(slot, 1)), 0);

    public override void Dispose()
    {
        deviceSlices.Dispose();
        arrivals.Dispose();
        states.Dispose();
        deviceReports.Dispose();
    }

    private void Upload()
    {
        if (staged > 0)
        {
            gpu.Upload<TKernel>(arrivals.View.SubView(uploaded, staged), staging.AsSpan(0, staged));
            (uploaded, staged) = (uploaded + staged, 0);
        }
    }
}
