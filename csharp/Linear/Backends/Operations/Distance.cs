using Motes.Lanes;

namespace Motes.Linear;

/// <summary>Takes the arrays (a, b), and returns the sums (a − b)·(a − b) and a·a.</summary>
internal readonly struct Distance : IVectorOp
{
    private const int A = 0, B = 1;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T a = v[A];
        T change = a - v[B];
        sums.Add(change, change, a, a);
    }
}

/// <summary>
/// Takes the arrays (a, b, w), and returns the sums of <see cref="Distance"/> for w a and w b, entry by entry.
/// </summary>
internal readonly struct WeightedDistance : IVectorOp
{
    private const int A = 0, B = 1, Weights = 2;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T a = v[Weights] * v[A];
        T change = v[Weights] * (v[A] - v[B]);
        sums.Add(change, change, a, a);
    }
}
