using Motes.Accuracy;

namespace Motes.Vortex;

/// <summary>
/// Says which vortices count one by one: all if they are few, and otherwise those of separate groups.
/// </summary>
internal static class VortexStructures
{
    /// <summary>Up to this many particles are point vortices, and not a patch.</summary>
    public const int MostFewVortices = 64;

    // A group within this many cores of another particle is a part of the same patch.
    private const double LeastGapInCores = 2;

    /// <summary>The separate groups of a crowd, with the most clearly separate first.</summary>
    public static BodyGroup[] Of(SystemState crowd, double core) => crowd.Count <= MostFewVortices
        ? []
        : [.. SeparateGroups.Find(crowd, dimensions: 2, group => Importance(crowd, group, core), accepts: _ => true)];

    private static double Importance(SystemState crowd, BodyGroup group, double core) =>
        group.Gap > LeastGapInCores * core && group.Members.Any(member => crowd.Strengths[member] != 0)
            ? group.Gap / group.Size * group.Members.Count
            : 0;
}
