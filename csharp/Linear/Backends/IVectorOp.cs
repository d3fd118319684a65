using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// One pass over a few arrays, fused, for SIMD and GPUs alike. All reads come first, since arrays may be the same.
/// </summary>
internal interface IVectorOp
{
    static abstract void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>;
}

/// <summary>The entries of an operation's arrays at one index, by their place among its arguments.</summary>
internal interface IEntries<T>
{
    T this[int array] { get; set; }
}

/// <summary>Two sums over all indices, or their parts so far.</summary>
internal struct Sums<T>
    where T : unmanaged, ILanes<T>
{
    public T First, Second;

    [MethodImpl(AggressiveInlining)]
    public void Add(T a, T b) => First = T.MulAdd(a, b, First);

    [MethodImpl(AggressiveInlining)]
    public void Add(T a, T b, T c, T d) => (First, Second) = (T.MulAdd(a, b, First), T.MulAdd(c, d, Second));
}

/// <summary>(a, b): sums a·b and a·a.</summary>
internal readonly struct Dots : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T> => sums.Add(v[0], v[1], v[0], v[0]);
}

/// <summary>(y, a, b, c): y = α a + β b; sums y·y and y·c.</summary>
internal readonly struct Axpby : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T y = T.MulAdd(beta, v[2], alpha * v[1]);
        v[0] = y;
        sums.Add(y, y, y, v[3]);
    }
}

/// <summary>(z, d, r): z = d r, entry by entry; sums r·z.</summary>
internal readonly struct DiagonalScale : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T r = v[2], z = v[1] * r;
        v[0] = z;
        sums.Add(r, z);
    }
}

/// <summary>(next, x, p, r, q): next = x + α p and r −= α q; sums r·r.</summary>
internal readonly struct CgUpdate : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T x = T.MulAdd(alpha, v[2], v[1]), r = v[3] - (alpha * v[4]);
        v[0] = x;
        v[3] = r;
        sums.Add(r, r);
    }
}

/// <summary>(p, r, v): p = r + α (p − β v).</summary>
internal readonly struct BicgstabDirection : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T> => v[0] = T.MulAdd(alpha, v[0] - (beta * v[2]), v[1]);
}

/// <summary>(next, x, p, s, r, t, shadow): next = x + α p + β s and r −= β t; sums r·r and r·shadow.</summary>
internal readonly struct BicgstabUpdate : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T x = v[1] + T.MulAdd(alpha, v[2], beta * v[3]), r = v[4] - (beta * v[5]);
        v[0] = x;
        v[4] = r;
        sums.Add(r, r, r, v[6]);
    }
}

/// <summary>(w, a, b): sums w a·b and w a·w a.</summary>
internal readonly struct WeightedDots : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T weighted = v[0] * v[1];
        sums.Add(weighted, v[2], weighted, weighted);
    }
}

/// <summary>(a, b): sums (a − b)·(a − b) and a·a.</summary>
internal readonly struct Distance : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T a = v[0], change = a - v[1];
        sums.Add(change, change, a, a);
    }
}

/// <summary>(a, b, w): the same for w a and w b.</summary>
internal readonly struct WeightedDistance : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T>
    {
        T a = v[2] * v[0], change = v[2] * (v[0] - v[1]);
        sums.Add(change, change, a, a);
    }
}

/// <summary>(y, b, d): y = α d b.</summary>
internal readonly struct FirstJacobiStep : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T> => v[0] = alpha * v[2] * v[1];
}

/// <summary>(y, b, d, x), where y holds A·x: y = x + α d (b − y).</summary>
internal readonly struct JacobiStep : IVectorOp
{
    [MethodImpl(AggressiveInlining)]
    public static void Apply<T, TEntries>(TEntries v, T alpha, T beta, ref Sums<T> sums)
        where T : unmanaged, ILanes<T>
        where TEntries : struct, IEntries<T> => v[0] = T.MulAdd(alpha * v[2], v[1] - v[0], v[3]);
}
