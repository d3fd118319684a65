using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Warns of stencils that could be made, but are poorer than the caller asked for: those squeezed into a thin part, and
/// those whose order was lowered. Each check goes through the finished rows, and gives the text of its warning, or null
/// if there is no cause.
/// </summary>
/// <remarks>The limits were chosen by trial, and trade needless warnings against errors that pass in silence.</remarks>
internal static unsafe class StencilWarnings
{
    // A stencil of less than this share of the cloud's size does no harm, whatever its order.
    private const double NegligibleRadius = 2e-3;

    // A part is thin if a boundary point's stencil reaches less than this share of its radius along the normal.
    private const double LeastDepth = 0.1;

    // The order may be lowered in the first share of the domain's volume, and lowered to 2 in the second.
    private const double MostLowered = 0.2, MostAtOrder2 = 0.03;

    /// <summary>Warns of a flux on a part that is far thinner than the spacing along it.</summary>
    public static string? OfThinParts(Assembly assembly)
    {
        Surface surface = assembly.Domain.Surface;
        for (int node = 0; node < surface.Count; node++)
        {
            int row = surface.RowOf(node);
            RowInfo info = assembly.RowInfos[row];
            if (assembly.IsDirichlet(row) || info.Radius <= NegligibleRadius)
            {
                continue;
            }

            if (info.StencilStatus == StencilStatus.Averaged || DepthOf(assembly, node) < LeastDepth * info.Radius)
            {
                return $"the cloud cannot resolve the thin part at point {assembly.Domain.PointOf(row)}, so u may be " +
                    "far off; grade the spacing down to a third of the part's width, as polygon does";
            }
        }

        return null;
    }

    /// <summary>
    /// Warns if the order is lowered in much of the domain. This is judged by volume and not by the number of rows,
    /// because the order is mostly lowered where the points are dense, and the error there is small anyway.
    /// </summary>
    public static string? OfLoweredOrder(Assembly assembly)
    {
        if (assembly.Order == 2)
        {
            return null;
        }

        double whole = 0, lowered = 0, atOrder2 = 0, largestLowered = 0;
        int rowOfLargest = 0;
        for (int row = 0; row < assembly.Count; row++)
        {
            RowInfo info = assembly.RowInfos[row];
            double volume = info.Spacing * info.Spacing * (assembly.Dimensions == 3 ? info.Spacing : 1);
            whole += volume;
            if (info.Order == assembly.Order)
            {
                continue;
            }

            lowered += volume;
            atOrder2 += info.Order == 2 ? volume : 0;
            if (volume > largestLowered)
            {
                largestLowered = volume;
                rowOfLargest = row;
            }
        }

        if (lowered > MostLowered * whole || atOrder2 > MostAtOrder2 * whole)
        {
            int point = assembly.Domain.PointOf(rowOfLargest);
            return Invariant($"order={assembly.Order} is lowered in {lowered / whole:0%} of the domain, as at point ") +
                $"{point}, where the points lie in too few rows or their spacing changes " +
                "too fast; refine the cloud, or lower the order";
        }

        return null;
    }

    /// <summary>How far a boundary node's stencil reaches along the node's normal.</summary>
    private static double DepthOf(Assembly assembly, int node)
    {
        Surface surface = assembly.Domain.Surface;
        Csr stencils = assembly.Stencils;
        int row = surface.RowOf(node);
        double depth = 0;
        for (int entry = stencils.Offsets[row]; entry < stencils.Offsets[row + 1]; entry++)
        {
            Vec3<Scalar64> neighbour = assembly.Domain.List.Points.PointAt(stencils.Columns[entry]);
            depth = Math.Max(depth, Math.Abs(surface.NormalAt(node).Dot(neighbour - surface.PointAt(node))));
        }

        return depth;
    }
}
