using System.Numerics;
using System.Runtime.InteropServices;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>A device's slots, each of which advances one pixel: SIMD lanes, or GPU threads.</summary>
internal abstract class Bank(int slots) : IDisposable
{
    /// <summary>For each slot, how many more steps it may count; zero marks it free.</summary>
    public int[] Remaining { get; } = new int[slots];

    /// <summary>Puts a state, as the fields of its scalar instance, into a free slot.</summary>
    public abstract void Load(int slot, ReadOnlySpan<double> fields);

    /// <summary>Advances the busy slots, of which there must be one, for a bounded time.</summary>
    public abstract void Advance();

    /// <summary>What the last <see cref="Advance"/> did to a busy slot.</summary>
    public abstract Outcome<Scalar64> OutcomeOf(int slot);

    public abstract void Dispose();

    /// <summary>One lane of an outcome whose lanes hold <typeparamref name="TReal"/>.</summary>
    protected static Outcome<Scalar64> Widen<TReal, T>(in Outcome<T> outcome, int lane)
        where TReal : unmanaged, IFloatingPoint<TReal>
        where T : unmanaged, ILanes<T>
    {
        ReadOnlySpan<TReal> values = MemoryMarshal.Cast<Outcome<T>, TReal>(new ReadOnlySpan<Outcome<T>>(in outcome));
        return new(
            double.CreateTruncating(values[lane]),
            double.CreateTruncating(values[T.Count + lane]),
            double.CreateTruncating(values[(2 * T.Count) + lane]));
    }
}
