using Motes.Lanes;

namespace Motes.Batch;

/// <summary>
/// The code that advances a job whose state is too large for registers, or of a size that is chosen at run time. An
/// implementation's fields are what all jobs share. A job's store begins with its report, goes on with the rest of its
/// state, and ends with scratch.
/// </summary>
internal interface IStoreKernel
{
    int ReportLength { get; }

    int StateLength { get; }

    int Length { get; }

    /// <summary>So many steps take a vector about a millisecond.</summary>
    int MostSteps { get; }

    /// <summary>
    /// Takes at most <paramref name="budget"/> steps, and stops as soon as any lane is finished. What a lane computes
    /// must not depend on where its run is cut, nor on the other lanes.
    /// </summary>
    void Advance<T, TStore>(TStore store, int budget)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>;
}
