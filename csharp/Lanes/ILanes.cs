namespace Motes.Lanes;

/// <summary>
/// A number in each of <see cref="Count"/> independent lanes. A formula written over this interface runs on every
/// vector width and, through the scalar instances, on a GPU. No operation lets one lane's value reach another.
/// </summary>
/// <remarks>
/// The JIT stops inlining once a method holds about a thousand temporaries, which is some 300 lane operations.
/// Keep each hot method below that, and split it with <c>NoInlining</c> where it would not be.
/// </remarks>
internal interface ILanes<T>
    where T : unmanaged, ILanes<T>
{
    static abstract int Count { get; }

    static abstract T Broadcast(double value);

    /// <summary>Converts without passing through double, which some GPUs lack.</summary>
    static abstract T FromInteger(int value);

    static abstract T operator +(T a, T b);

    static abstract T operator -(T a, T b);

    static abstract T operator *(T a, T b);

    static abstract T operator /(T a, T b);

    /// <summary>a·b + c, with one rounding where the hardware can.</summary>
    static abstract T MulAdd(T a, T b, T c);

    static abstract T Sqrt(T a);

    /// <summary>Whether a ≤ b in every lane; false if any is NaN.</summary>
    static abstract bool AllAtMost(T a, T b);

    /// <summary>
    /// r⁻³ from r², to a few units in the last place, for three values at once, so that each instance can share the
    /// work among its divider and its multipliers. Zero gives a non-finite result.
    /// </summary>
    static abstract Vec3<T> InverseCubes(Vec3<T> squares);
}
