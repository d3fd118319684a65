using ILGPU;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>What one GPU thread is to do in one launch.</summary>
/// <param name="Remaining">As for <see cref="IPixels{T}.Advance"/>.</param>
/// <param name="Budget">Likewise; zero for a free slot.</param>
/// <param name="Arrival">Which of the newly uploaded states to take over, or −1 to go on with its own.</param>
internal readonly record struct Order<T>(T Remaining, int Budget, int Arrival)
    where T : unmanaged;

internal static class GpuKernel
{
    /// <summary>One thread advances one pixel by one slice, in registers.</summary>
    public static void Advance<T, TPixels>(
        Index1D slot,
        ArrayView<Order<T>> orders,
        ArrayView<TPixels> arrivals,
        ArrayView<TPixels> states,
        ArrayView<Outcome<T>> outcomes)
        where T : unmanaged, ILanes<T>
        where TPixels : unmanaged, IPixels<T>
    {
        Order<T> order = orders[slot];
        if (order.Budget > 0)
        {
            TPixels pixel = order.Arrival < 0 ? states[slot] : arrivals[order.Arrival];
            Term<T>[] scratch = new Term<T>[TPixels.ScratchTerms + 1];
            outcomes[slot] = pixel.Advance(order.Budget, order.Remaining, new LocalTerms<T>(scratch, 0));
            states[slot] = pixel;
        }
    }

    // ILGPU puts an array of constant length into a thread's local memory.
    private readonly struct LocalTerms<T>(Term<T>[] terms, int first) : ITerms<T, LocalTerms<T>>
        where T : unmanaged, ILanes<T>
    {
        public LocalTerms<T> Next => new(terms, first + Taylor.Terms);

        public ref Term<T> this[int order] => ref terms[first + order];
    }
}
