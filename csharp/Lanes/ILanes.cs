namespace Motes.Lanes;

/// <summary>
/// A number in each of <see cref="Count"/> independent lanes. A formula written over this interface runs on every
/// vector width and, through the scalar instances, on a GPU. No operation lets one lane's value reach another.
/// </summary>
/// <remarks>
/// The JIT stops inlining at about a thousand temporaries, which is some 300 lane operations, or at about twenty
/// times the size of the outermost method's own IL. So a hot loop stands in the outermost method, and is split where
/// it would pass either limit. A test reads the kernels' disassembly for calls left over.
/// </remarks>
internal interface ILanes<T>
    where T : unmanaged, ILanes<T>
{
    static abstract int Count { get; }

    static abstract bool IsSingle { get; }

    static abstract T Broadcast(double value);

    /// <summary>The first lane's value.</summary>
    static abstract double First(T a);

    /// <summary>Converts without passing through double, which some GPUs lack.</summary>
    static abstract T FromInteger(int value);

    static abstract T operator +(T a, T b);

    static abstract T operator -(T a, T b);

    static abstract T operator *(T a, T b);

    static abstract T operator /(T a, T b);

    /// <summary>a·b + c, with one rounding where the hardware can.</summary>
    static abstract T MulAdd(T a, T b, T c);

    static abstract T Sqrt(T a);

    static abstract T Abs(T a);

    static abstract T Floor(T a);

    /// <summary>The lanes in which a ≤ b. Lane code writes this as <c>a &lt;= b</c>.</summary>
    static abstract Mask<T> AtMost(T a, T b);

    /// <summary>The lanes in which a &lt; b.</summary>
    static abstract Mask<T> Below(T a, T b);

    /// <summary>The lanes in which a = b.</summary>
    static abstract Mask<T> Equal(T a, T b);

    static abstract Mask<T> And(Mask<T> a, Mask<T> b);

    static abstract Mask<T> Or(Mask<T> a, Mask<T> b);

    static abstract Mask<T> Not(Mask<T> a);

    static abstract bool All(Mask<T> mask);

    static abstract bool Any(Mask<T> mask);

    /// <summary>In each lane, <paramref name="then"/> if the mask is true, or else <paramref name="other"/>.</summary>
    static abstract T Select(Mask<T> mask, T then, T other);

    /// <summary>
    /// In each lane, <paramref name="then"/> if a ≤ b, and otherwise, or for NaN, <paramref name="other"/>.
    /// </summary>
    static abstract T IfAtMost(T a, T b, T then, T other);

    /// <summary>Whether a ≤ b in every lane; false if any is NaN.</summary>
    static abstract bool AllAtMost(T a, T b);

    /// <summary>r⁻¹ from r², to a few units in the last place. Zero gives a non-finite result.</summary>
    static abstract T InverseSqrt(T square);

    /// <summary>r⁻³ from r², likewise.</summary>
    static abstract T InverseCubeOf(T square);

    /// <summary>
    /// r⁻³ from r², to a few units in the last place, for three values at once, so that each instance can share the
    /// work among its divider and its multipliers. Zero gives a non-finite result.
    /// </summary>
    static abstract Vec3<T> InverseCubes(Vec3<T> squares);

    /// <summary><see cref="InverseCubes"/> in single precision, whatever the lanes hold.</summary>
    static abstract Vec3<T> CoarseInverseCubes(Vec3<T> squares);
}

/// <summary>Lanes that lie side by side in the processor's memory, as numbers of type TReal.</summary>
internal interface ISimd<T, TReal> : ILanes<T>
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged
{
    /// <summary>The factor that <see cref="ScaledInverseCube"/> leaves out.</summary>
    static virtual double CubeScale => 1;

    static abstract T Splat(TReal value);

    /// <summary>r⁻³ over a constant, at the least cost, for long sums.</summary>
    [MethodImpl(AggressiveInlining)]
    static virtual T ScaledInverseCube(T square) => T.InverseCubeOf(square);

    /// <summary>The smaller in each lane, by one instruction, whose answer for NaN depends on the CPU.</summary>
    static abstract T MinNative(T a, T b);

    /// <summary>The sum over the lanes, in a fixed order.</summary>
    static abstract TReal Sum(T a);
}
