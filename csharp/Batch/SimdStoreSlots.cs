using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Batch;

/// <summary>One vector of an <see cref="IStoreKernel"/>'s jobs on one CPU thread.</summary>
internal sealed unsafe class SimdStoreSlots<T, TKernel> : Slots
    where T : unmanaged, ILanes<T>
    where TKernel : unmanaged, IStoreKernel
{
    private readonly Arena arena = new();
    private readonly TKernel kernel;
    private readonly T* numbers;

    public SimdStoreSlots(TKernel kernel)
        : base(T.Count, kernel.ReportLength)
    {
        this.kernel = kernel;
        numbers = arena.Alloc<T>(kernel.Length);
    }

    private Span<double> State => new(numbers, kernel.StateLength * T.Count);

    public override void Load(int slot, ReadOnlySpan<double> fields) => Narrow(fields, State, slot);

    public override void Advance()
    {
        ShadowBusyLane(State);
        kernel.Advance<T, HostStore<T>>(new(numbers), kernel.MostSteps);
    }

    public override ReadOnlySpan<double> ReportOf(int slot) =>
        Widen<double>(State[..(kernel.ReportLength * T.Count)], slot);

    public override void Dispose() => arena.Dispose();
}

/// <summary>Makes them for a width, or for twice that.</summary>
internal sealed class SimdStoreFactory<TKernel>(TKernel kernel, bool isDoubled = false) : ISimdFactory<Slots>
    where TKernel : unmanaged, IStoreKernel
{
    public Slots Create<T, TReal>()
        where T : unmanaged, ISimd<T, TReal>
        where TReal : unmanaged, IFloatingPoint<TReal> =>
        isDoubled ? new SimdStoreSlots<Doubled<T>, TKernel>(kernel) : new SimdStoreSlots<T, TKernel>(kernel);
}
