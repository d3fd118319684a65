using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Holds a position as the sum of a high part, which is the rounded position, and a low part, which is what the
/// rounding lost. The separation of two close bodies is then good to the last place, however far they are from the
/// origin. Only single precision and the adaptive method use the low part.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal struct Position<T>(Vec3<T> high, Vec3<T> low)
    where T : unmanaged, ILanes<T>
{
    public Vec3<T> High = high, Low = low;

    /// <summary>The vector from another position to this one. The high parts of close bodies cancel exactly.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Vec3<T> Minus(in Position<T> other, bool hasLows) =>
        hasLows ? High - other.High + (Low - other.Low) : High - other.High;
}

/// <summary>
/// Tells a kernel whether a <see cref="Position{T}"/> has a low part. The answer is a type argument, so the kernel is
/// compiled once for each answer, and its loops need no test.
/// </summary>
internal interface IParts
{
    static abstract bool HasLows { get; }
}

/// <summary>Says that positions have only a high part.</summary>
internal readonly struct OnePart : IParts
{
    public static bool HasLows => false;
}

/// <summary>Says that positions have a high and a low part.</summary>
internal readonly struct TwoParts : IParts
{
    public static bool HasLows => true;
}
