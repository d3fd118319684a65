using System.Diagnostics;

namespace Motes.Compute;

/// <summary>
/// The checked mode, which MOTES_CHECKED=1 switches on when the runtime starts. Arenas then hand out
/// <see cref="GuardedBlock"/>s, and invariants are asserted. No kernel's code differs, so it costs nothing when off.
/// </summary>
internal static class Checks
{
    public static readonly bool AreOn = Environment.GetEnvironmentVariable("MOTES_CHECKED") == "1";

    /// <summary>Where the condition costs time, the caller first asks <see cref="AreOn"/>.</summary>
    public static void Assert(bool holds, [CallerArgumentExpression(nameof(holds))] string invariant = "")
    {
        if (!holds)
        {
            throw new UnreachableException($"an invariant is broken: {invariant}");
        }
    }

    /// <summary>Whether each of the numbers from 0 up to the length is there once.</summary>
    public static bool IsPermutation(ReadOnlySpan<int> order)
    {
        int[] sorted = [.. order];
        Array.Sort(sorted);
        return sorted.SequenceEqual(Enumerable.Range(0, sorted.Length));
    }
}
