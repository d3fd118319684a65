using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Finds the rows of a high order that pass their own tests, and yet would make the system unstable: those across a
/// part with too few files of points, and those within which the spacing changes much.
/// </summary>
internal static unsafe class Suitability
{
    /// <summary>Marks them as degenerate.</summary>
    public static void Judge(Workspace workspace, Assembly assembly, Csr rows, int order) =>
        workspace.Team.ForBlocks(rows.Rows, rows.Block, (first, end) =>
        {
            List<int> nodes = [];
            for (int row = first; row < end; row++)
            {
                ref RowInfo info = ref assembly.RowInfos[row];
                if (info.Order != order || info.Length == 1 || info.StencilStatus != StencilStatus.Ok)
                {
                    continue;
                }

                nodes.Clear();
                double least = info.Spacing;
                foreach (int other in new Span<int>(rows.Columns + rows.Offsets[row], info.Length))
                {
                    least = double.MinNative(least, assembly.RowInfos[other].Spacing);
                    if (assembly.Domain.Surface.NodeOf(other) is >= 0 and int node)
                    {
                        nodes.Add(node);
                    }
                }

                // Beside a wall the nearest points fill half a ball, and in a corner less, so they reach farther.
                Surface surface = assembly.Domain.Surface;
                bool isOneWall = nodes.Count == 0 || nodes.Select(surface.NormalAt).Sum().Length() > 0.98 * nodes.Count;
                double bias = nodes.Count == 0 ? 1 : isOneWall ? 0.75 : 0.5;
                if (least < (order == 6 ? 0.5 : 0.3) * bias * info.Spacing ||
                    (!isOneWall && IsThin(surface, nodes, order)))
                {
                    info.StencilStatus = StencilStatus.Degenerate;
                }
            }
        });

    private static bool IsThin(Surface surface, List<int> nodes, int order)
    {
        foreach (int node in nodes)
        {
            Vec3<Scalar64> normal = surface.NormalAt(node);
            double least = 1.3 * order * surface.Spacing(node);
            foreach (int other in nodes)
            {
                if (normal.Dot(surface.NormalAt(other)) < -0.8 &&
                    normal.Dot(surface.PointAt(node) - surface.PointAt(other)) is > 0 and var width && width < least)
                {
                    return true;
                }
            }
        }

        return false;
    }
}
