using System.Numerics;
using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Batch;

/// <summary>One vector of jobs on one CPU thread.</summary>
internal sealed unsafe class SimdSlots<TReal, T, TKernel, TReport> : Slots
    where TReal : unmanaged, IFloatingPoint<TReal>
    where T : unmanaged, ILanes<T>
    where TKernel : unmanaged, ILaneKernel<T, TReport>
    where TReport : unmanaged
{
    // A few milliseconds for the slowest kernel.
    private const int MostSteps = 4096;

    // Not on the stack, where vectors would straddle cache lines.
    private readonly Arena arena = new();
    private readonly TKernel* kernel;
    private TReport report;

    // The scratch follows the state, so that the two share no sets of the cache.
    public SimdSlots()
        : base(T.Count, sizeof(TReport) / sizeof(T)) =>
        kernel = (TKernel*)arena.Alloc<T>((sizeof(TKernel) / sizeof(T)) + TKernel.ScratchLength);

    private Span<TReal> Fields => new(kernel, sizeof(TKernel) / sizeof(TReal));

    public override void Load(int slot, ReadOnlySpan<double> fields) => Narrow(fields, Fields, slot);

    [MethodImpl(AggressiveOptimization)]
    public override void Advance()
    {
        int budget = MostSteps, busy = ShadowBusyLane(Fields);
        T remaining = default;
        for (int lane = 0; lane < T.Count; lane++)
        {
            int source = Remaining[lane] > 0 ? lane : busy;
            ((TReal*)&remaining)[lane] = TReal.CreateTruncating(Remaining[source]);
            budget = Math.Min(budget, Remaining[source]);
        }

        report = kernel->AdvanceOnCpu(budget, remaining, (T*)(kernel + 1));
    }

    public override ReadOnlySpan<double> ReportOf(int slot) =>
        Widen(MemoryMarshal.Cast<TReport, TReal>(new ReadOnlySpan<TReport>(in report)), slot);

    public override void Dispose() => arena.Dispose();
}
