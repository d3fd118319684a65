using Motes.Lanes;

namespace Motes.Batch;

/// <summary>
/// The whole state of one job in each lane, and the code that advances it. An implementation and its report consist of
/// fields of <typeparamref name="T"/> alone, so that a scalar instance can be copied field by field into a lane.
/// </summary>
/// <typeparam name="T">The lanes.</typeparam>
/// <typeparam name="TReport">What the host is told of each job after each slice of steps.</typeparam>
internal unsafe interface ILaneKernel<T, TReport>
    where T : unmanaged, ILanes<T>
    where TReport : unmanaged
{
    /// <summary>The scratch that <see cref="AdvanceOnCpu"/> needs, in numbers.</summary>
    static virtual int ScratchLength => 0;

    /// <summary>
    /// Takes at most <paramref name="budget"/> steps, and stops as soon as any lane is finished. What a lane computes
    /// must not depend on where its run is cut.
    /// </summary>
    /// <param name="budget">At most the least of <paramref name="remaining"/>.</param>
    /// <param name="remaining">Each lane's entry of <see cref="Slots.Remaining"/>.</param>
    /// <param name="scratch">Memory whose contents do not last from one call to the next.</param>
    TReport AdvanceOnCpu(int budget, T remaining, T* scratch);

    /// <summary>The same on a GPU's thread, which has its own scratch and fewer registers.</summary>
    TReport AdvanceOnGpu(int budget, T remaining);
}
