using Motes.Compute;

namespace Motes.Vortex;

/// <summary>
/// The caller's particles, and further points whose velocity is wanted instead of theirs. Rows are x, y.
/// </summary>
internal readonly unsafe struct ParticleArrays(
    int count, double* positions, double* circulations, int? targetCount = null, double* targets = null)
{
    public readonly int Count = count;
    public readonly int? TargetCount = targetCount;
    public readonly double* Positions = positions, Circulations = circulations, Targets = targets;

    public void Validate()
    {
        long all = (long)Count + (TargetCount ?? 0);
        Require.That(all <= 1_000_000_000, "the number of points", "at most 1e9", all);
        Require.AllFinite(Positions, Count, 2, "positions");
        Require.AllFinite(Circulations, Count, 1, "circulations");
        Require.AllFinite(Targets, TargetCount ?? 0, 2, "targets");
    }
}
