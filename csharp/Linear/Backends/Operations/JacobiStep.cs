using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Takes a Jacobi step of weight α on the arrays (y, b, d, x), where y holds A·x and d is the inverse of the diagonal.
/// It sets y = x + α d (b − y).
/// </summary>
internal readonly struct JacobiStep : IVectorOp
{
    private const int Y = 0, B = 1, InverseDiagonal = 2, X = 3;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        v[Y] = T.MulAdd(alpha * v[InverseDiagonal], v[B] - v[Y], v[X]);
    }
}

/// <summary>
/// Takes a <see cref="JacobiStep"/> from zero, which needs no product. On the arrays (y, b, d), it sets y = α d b.
/// </summary>
internal readonly struct FirstJacobiStep : IVectorOp
{
    private const int Y = 0, B = 1, InverseDiagonal = 2;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        v[Y] = alpha * v[InverseDiagonal] * v[B];
    }
}
