using Motes.Batch;
using Motes.Lanes;

namespace Motes.Expressions;

/// <summary>Offers emitted code to <see cref="Batch"/>. The code is for one kind of store only.</summary>
internal readonly struct EmittedKernel<TCode>(TCode code, int stateLength, int length, int mostSteps) : IStoreKernel
    where TCode : unmanaged, IEmittedCode
{
    public int ReportLength => stateLength;

    public int StateLength => stateLength;

    public int Length => length;

    public int MostSteps => mostSteps;

    public void Advance<T, TStore>(TStore store, int budget)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T> => code.Advance(store, budget);
}

/// <summary>Calls the emitted method, with the store converted to the type that the method takes.</summary>
internal interface IEmittedCode
{
    void Advance<TStore>(TStore store, int budget);
}

/// <summary>
/// The CPU calls the code through a pointer, so that the JIT need not compile the slots again for each function. A
/// <see cref="HostStore{T}"/> holds nothing but the address that the code takes.
/// </summary>
internal readonly unsafe struct CpuCode(nint advance) : IEmittedCode
{
    public void Advance<TStore>(TStore store, int budget) =>
        ((delegate*<nint, int, void>)advance)(Unsafe.As<TStore, nint>(ref store), budget);
}

/// <summary>A GPU has no pointers to code, so there the emitted struct is a type argument.</summary>
internal readonly struct GpuCode<TCode> : IEmittedCode
    where TCode : unmanaged, IGpuCode
{
    public void Advance<TStore>(TStore store, int budget) =>
        default(TCode).Run(Unsafe.As<TStore, GpuStore>(ref store), budget);
}

/// <summary>What the struct that is emitted for GPUs implements.</summary>
internal interface IGpuCode
{
    void Run(GpuStore store, int budget);
}
