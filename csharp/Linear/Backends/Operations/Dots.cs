using Motes.Lanes;

namespace Motes.Linear;

/// <summary>Takes the arrays (a, b), and returns the sums a·b and a·a.</summary>
internal readonly struct Dots : IVectorOp
{
    private const int A = 0, B = 1;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        sums.Add(v[A], v[B], v[A], v[A]);
    }
}

/// <summary>
/// Takes the arrays (w, a, b), and returns the sums (w a)·b and (w a)·(w a), with w a taken entry by entry.
/// </summary>
internal readonly struct WeightedDots : IVectorOp
{
    private const int Weights = 0, A = 1, B = 2;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T weighted = v[Weights] * v[A];
        sums.Add(weighted, v[B], weighted, weighted);
    }
}
