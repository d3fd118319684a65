using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// A position. In single precision, and under the adaptive method, it is the sum of two numbers, so that the separation
/// of close bodies is still good to the last place, however far they are from the rest.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal struct Position<T>(Vec3<T> high, Vec3<T> low)
    where T : unmanaged, ILanes<T>
{
    public Vec3<T> High = high, Low = low;

    [MethodImpl(AggressiveInlining)]
    public readonly Vec3<T> Minus(in Position<T> other, bool hasLows) =>
        hasLows ? High - other.High + (Low - other.Low) : High - other.High;
}

/// <summary>Tells a kernel, as it is compiled, whether a <see cref="Position{T}"/> has a low part.</summary>
internal interface IParts
{
    static abstract bool HasLows { get; }
}

internal readonly struct OnePart : IParts
{
    public static bool HasLows => false;
}

internal readonly struct TwoParts : IParts
{
    public static bool HasLows => true;
}
