namespace Motes.Lanes;

/// <summary>
/// A truth value in each lane. Lanes cannot branch apart, so lane code computes both sides of a choice, and then picks
/// one with <see cref="ILanes{T}.Select"/>. A comparison of two lane values, such as <c>a &lt;= b</c>, gives a mask.
/// </summary>
/// <remarks>
/// As for ordinary numbers, every comparison with NaN is false. So <c>!(a &lt;= b)</c> holds for NaN, and
/// <c>a &gt; b</c> does not. The default mask is false in every lane.
/// </remarks>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct Mask<T>(T bits)
    where T : unmanaged, ILanes<T>
{
    /// <summary>How true and false are stored is up to the lane type. No other code may read this.</summary>
    public readonly T Bits = bits;

    /// <summary>Whether the mask is true in every lane.</summary>
    public bool All
    {
        [MethodImpl(AggressiveInlining)]
        get => T.All(this);
    }

    /// <summary>Whether the mask is true in at least one lane.</summary>
    public bool Any
    {
        [MethodImpl(AggressiveInlining)]
        get => T.Any(this);
    }

    [MethodImpl(AggressiveInlining)]
    public static Mask<T> operator &(Mask<T> a, Mask<T> b) => T.And(a, b);

    [MethodImpl(AggressiveInlining)]
    public static Mask<T> operator |(Mask<T> a, Mask<T> b) => T.Or(a, b);

    [MethodImpl(AggressiveInlining)]
    public static Mask<T> operator !(Mask<T> a) => T.Not(a);
}
