using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Takes a step of Bi-CGSTAB on the arrays (next, x, p, s, r, t, shadow), where β stands for the method's ω. It sets
/// next = x + α p + β s, subtracts β t from r, and returns the sums r·r and r·shadow.
/// </summary>
internal readonly struct BicgstabUpdate : IVectorOp
{
    private const int Next = 0, X = 1, P = 2, S = 3, R = 4, ProductOfS = 5, Shadow = 6;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T x = v[X] + T.MulAdd(alpha, v[P], beta * v[S]);
        T r = v[R] - (beta * v[ProductOfS]);
        v[Next] = x;
        v[R] = r;
        sums.Add(r, r, r, v[Shadow]);
    }
}

/// <summary>
/// Makes Bi-CGSTAB's next direction. It takes the arrays (p, r, v), and sets p = r + α (p − β v), where α and β stand
/// for the method's β and ω.
/// </summary>
internal readonly struct BicgstabDirection : IVectorOp
{
    private const int P = 0, R = 1, ProductOfP = 2;

    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        v[P] = T.MulAdd(alpha, v[P] - (beta * v[ProductOfP]), v[R]);
    }
}
