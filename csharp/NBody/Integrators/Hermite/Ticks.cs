using System.Numerics;

namespace Motes.NBody;

/// <summary>
/// The Hermite integrator's clock. The time between two states that are kept is divided into 2⁶² ticks. A body on level
/// k takes steps of 2⁻ᵏ of that whole, so all bodies' steps fit into each other, and times are exact integers.
/// </summary>
internal static class Ticks
{
    /// <summary>The level whose step is a single tick.</summary>
    public const int DeepestLevel = 62;

    public const long Whole = 1L << DeepestLevel;

    private const long LowBits = (1L << 31) - 1;

    /// <summary>
    /// A double cannot hold every count of ticks. But it holds each of these two parts of it exactly.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static (double High, double Low) Split(long ticks) => (ticks & ~LowBits, ticks & LowBits);

    [MethodImpl(AggressiveInlining)]
    public static long Join(double high, double low) => (long)high + (long)low;

    /// <summary>The level with the longest steps of which one ends at this time.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int HighestLevelAt(long ticks) => DeepestLevel - BitOperations.TrailingZeroCount(ticks);
}
