using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// A vector operation says what to do at one index of a few arrays, given two coefficients α and β. It may write some
/// of the arrays, and add to two sums. A back end runs it over all indices, with SIMD or on a GPU. Memory bounds the
/// speed of such work, so each operation does as much as it can in one pass.
/// </summary>
/// <remarks>
/// The same array may be given in several places, so an operation reads its inputs before it writes. Each operation's
/// constants name the places of its arrays among the arguments.
/// </remarks>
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

    /// <summary>Adds a·b to the first sum.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Add(T a, T b) => First = T.MulAdd(a, b, First);

    /// <summary>Adds a·b to the first sum, and c·d to the second.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Add(T a, T b, T c, T d)
    {
        First = T.MulAdd(a, b, First);
        Second = T.MulAdd(c, d, Second);
    }
}
