using ILGPU;
using Motes.Lanes;

namespace Motes.Batch;

/// <summary>What one GPU thread is to do in one launch.</summary>
/// <param name="Remaining">As for <see cref="ILaneKernel{T, TReport}.AdvanceOnCpu"/>.</param>
/// <param name="Budget">Likewise; zero for a free slot.</param>
/// <param name="Arrival">Which of the newly uploaded states to take over, or −1 to go on with its own.</param>
internal readonly record struct GpuSlice<T>(T Remaining, int Budget, int Arrival)
    where T : unmanaged, ILanes<T>
{
    /// <summary>One thread advances one job by one slice, in registers.</summary>
    public static void Advance<TKernel, TReport>(
        Index1D slot, ArrayView<GpuSlice<T>> slices, ArrayView<TKernel> arrivals, ArrayView<TKernel> states,
        ArrayView<TReport> reports)
        where TKernel : unmanaged, ILaneKernel<T, TReport>
        where TReport : unmanaged
    {
        GpuSlice<T> slice = slices[slot];
        if (slice.Budget > 0)
        {
            TKernel job = slice.Arrival < 0 ? states[slot] : arrivals[slice.Arrival];
            reports[slot] = job.AdvanceOnGpu(slice.Budget, slice.Remaining);
            states[slot] = job;
        }
    }
}
