using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Finds the convex corners at which one Dirichlet condition ends and another begins, as at the two ends of a hot lid.
/// The true solution may have no single value there. A stencil that took the one given would be some 5% off, however
/// fine the cloud. No stencil needs a convex corner, so all of them leave such a point out. The rule looks only at
/// which points each condition names, and so the solution stays linear in the values.
/// </summary>
internal static class SplitCorners
{
    // A node lies on a side of a corner, and not along its edge, if the cosine between their normals is below this.
    private const double SideCosine = 0.95;

    /// <summary>Marks the rows of such corners, or gives null if there are none.</summary>
    public static bool[]? Find(Workspace workspace, Domain domain, Conditions conditions)
    {
        Surface surface = domain.Surface;
        Lazy<Masks> masks = new(() => new(conditions));
        Adjacency adjacency = new(workspace, surface);
        bool[]? isSplit = null;
        bool hasSeveral = HasSeveralDirichletMasks(conditions);
        for (int node = 0; hasSeveral && node < surface.Count; node++)
        {
            if (MaskOf(node) is not int own || !surface.Near(node, 1 << surface.Dimensions).ToArray().Any(IsOnSide))
            {
                continue;
            }

            int?[] masksOfSides = [.. adjacency.Of(node).Where(IsOnSide).Select(MaskOf)];
            if (masksOfSides.Contains(own) && masksOfSides.Any(mask => mask is not null && mask != own))
            {
                isSplit ??= new bool[domain.Cloud.Count];
                isSplit[surface.RowOf(node)] = true;
            }

            bool IsOnSide(int other)
            {
                Vec3<Scalar64> normal = surface.NormalAt(node);
                bool isBehind = normal.Dot(surface.PointAt(other) - surface.PointAt(node)) < 0;
                return isBehind && normal.Dot(surface.NormalAt(other)) < SideCosine;
            }
        }

        return isSplit;

        int? MaskOf(int node)
        {
            int point = domain.PointOfNode(node);
            return conditions[point].IsDirichlet ? masks.Value.MaskOf(masks.Value.WinningEntryAt(point)) : null;
        }
    }

    /// <summary>This spares the search in most problems. It is false where the caller has given no patches.</summary>
    private static bool HasSeveralDirichletMasks(Conditions conditions)
    {
        HashSet<long?> patches = [];
        for (long entry = 0; entry < conditions.EntryCount; entry++)
        {
            if (conditions.Given(entry).IsDirichlet)
            {
                patches.Add(conditions.PatchOf(entry));
            }
        }

        return patches.Count > 1;
    }
}
