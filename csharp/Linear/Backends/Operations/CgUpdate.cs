using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Takes a step of conjugate gradients on the arrays (next, x, p, r, q). It sets next = x + α p, subtracts α q from r,
/// and returns the sum r·r.
/// </summary>
internal readonly struct CgUpdate : IVectorOp
{
    private const int Next = 0, X = 1, P = 2, R = 3, Q = 4;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T x = T.MulAdd(alpha, v[P], v[X]);
        T r = v[R] - (alpha * v[Q]);
        v[Next] = x;
        v[R] = r;
        sums.Add(r, r);
    }
}
