using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Takes the arrays (y, a, b, c), sets y = α a + β b, and returns the sums y·y and y·c. The name is that of the like
/// routine in the BLAS.
/// </summary>
internal readonly struct Axpby : IVectorOp
{
    private const int Y = 0, A = 1, B = 2, C = 3;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T y = T.MulAdd(beta, v[B], alpha * v[A]);
        v[Y] = y;
        sums.Add(y, y, y, v[C]);
    }
}
