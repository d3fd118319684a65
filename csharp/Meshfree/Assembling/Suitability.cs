using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Finds the rows of a high order that pass their own tests, and yet would make the system unstable. They are those
/// within which the spacing changes much. Such rows are marked as degenerate, so that they are fitted again with a
/// lower order.
/// </summary>
/// <remarks>
/// All the limits were chosen by trial. Stricter ones lower the order in more of the domain, and looser ones risk an
/// unstable system.
/// </remarks>
internal static unsafe class Suitability
{
    // No point of a stencil may have a spacing below this share of the centre's.
    private const double LeastSpacingAtOrder4 = 0.3, LeastSpacingAtOrder6 = 0.5;

    // Beside a wall the nearest points fill half a ball, and in a corner less, so the spacing is overestimated there.
    // These factors allow for that.
    private const double BesideWall = 0.75, InCorner = 0.5;

    // Some nodes lie on one flat wall if the mean of their normals is longer than this.
    private const double OneWall = 0.98;

    /// <summary>Marks the unsuitable rows among those of the given order.</summary>
    public static void MarkUnsuitable(Workspace workspace, Assembly assembly, Csr rows, int order) =>
        workspace.Team.ForBlocks(rows.Rows, rows.Block, (first, end) =>
        {
            List<int> nodes = [];
            for (int row = first; row < end; row++)
            {
                ref RowInfo info = ref assembly.RowInfos[row];
                if (info.Order != order || assembly.IsDirichlet(row) || info.StencilStatus != StencilStatus.Ok)
                {
                    continue;
                }

                if (IsUnsuitable(assembly, info, new(rows.Columns + rows.Offsets[row], info.Length), nodes))
                {
                    info.StencilStatus = StencilStatus.Degenerate;
                }
            }
        });

    /// <summary>Judges one stencil. The list of nodes is only scratch, which a thread's rows share.</summary>
    private static bool IsUnsuitable(Assembly assembly, in RowInfo info, ReadOnlySpan<int> stencil, List<int> nodes)
    {
        Surface surface = assembly.Domain.Surface;
        nodes.Clear();
        double finestSpacing = info.Spacing;
        foreach (int row in stencil)
        {
            finestSpacing = double.MinNative(finestSpacing, assembly.RowInfos[row].Spacing);
            int node = surface.NodeOf(row);
            if (node >= 0)
            {
                nodes.Add(node);
            }
        }

        double leastShare = info.Order == 6 ? LeastSpacingAtOrder6 : LeastSpacingAtOrder4;
        if (nodes.Count == 0)
        {
            return finestSpacing < leastShare * info.Spacing;
        }

        if (nodes.Select(surface.NormalAt).Sum().Length() > OneWall * nodes.Count)
        {
            return finestSpacing < leastShare * BesideWall * info.Spacing;
        }

        return finestSpacing < leastShare * InCorner * info.Spacing;
    }
}
