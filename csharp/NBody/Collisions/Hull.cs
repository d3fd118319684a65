using System.Runtime.Intrinsics;
using Motes.Gravity;

namespace Motes.NBody;

/// <summary>
/// A box that moves during a step, and holds some bodies throughout. Its lowest and its highest corner each follow a
/// <see cref="Curve"/>, as the bodies do. So a motion that the bodies share does not make the box any larger.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct Hull(in Curve low, in Curve high)
{
    private readonly Curve low = low, high = high;

    /// <summary>The smallest hull that holds both.</summary>
    [MethodImpl(AggressiveInlining)]
    public Hull With(in Hull other) => new(Curve.Min(low, other.low), Curve.Max(high, other.high));

    /// <summary>
    /// Whether one hull lies beyond the other along some axis at all four control points, and so throughout the step.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public bool Misses(in Hull other) =>
        (Beyond(low, other.high) | Beyond(other.low, high)).ExtractMostSignificantBits() != 0;

    /// <summary>The sign bit is set for each axis along which the first curve is always above the second.</summary>
    [MethodImpl(AggressiveInlining)]
    private static Vector256<double> Beyond(in Curve a, in Curve b) =>
        (b.A - a.A) & (b.B - a.B) & (b.C - a.C) & (b.D - a.D);
}
