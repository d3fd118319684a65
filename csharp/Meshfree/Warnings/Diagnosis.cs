using Motes.Compute;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>Errors that name the points at fault, by the caller's numbers.</summary>
internal static unsafe class Diagnosis
{
    public static void RequireValidStencils(Assembly assembly)
    {
        List<int> duplicates = [], degenerate = [];
        for (int row = 0; row < assembly.Count; row++)
        {
            StencilStatus status = assembly.RowInfos[row].StencilStatus;
            (status == StencilStatus.Duplicate ? duplicates
                : status == StencilStatus.Degenerate ? degenerate : null)?.Add(row);
        }

        if (duplicates.Count > 0)
        {
            int row = duplicates.MinBy(Name);
            BallList twins = new();
            HostPoints points = assembly.Domain.List.Points;
            twins.Find(points, points.PointAt(row), StencilRules.Coincident * assembly.RowInfos[row].Radius);
            string others = duplicates.Count > twins.Count ? ", and so do others" : "";
            PointErrors.Refuse(twins.Indices.ToArray().Select(Name), $"{{0}} coincide{others}; remove the duplicates");
        }

        string flat = assembly.Problem.Cloud.Dimensions == 2 ? "on one line" : "in one plane";
        PointErrors.Refuse(degenerate.Select(Name), assembly.Problem.Radius is double h
            ? FormattableString.Invariant(
                $"h = {h:G6} is too small at {{0}}: the neighbours within it are too few, or {flat}") +
                "; raise h, or leave it out"
            : assembly.Order == 2
            ? $"no quadratic can be fitted at {{0}}: the points around are too few, or lie {flat} or on one curve"
            : $"order={assembly.Order} cannot be fitted at {{0}}: the points around are too few, or lie in too few " +
                "rows; refine the cloud there, or lower the order");

        int Name(int row) => assembly.Domain.PointOf(row);
    }

    /// <summary>Says what keeps a solution on these stencils from its order.</summary>
    public static void Warn(Workspace workspace, Assembly assembly, Equations equations)
    {
        workspace.Warn(equations.Jump is int point ? Materials.Warning(point) : null);
        workspace.Warn(assembly.WalledIn is not int walledIn ? null
            : $"the boundary hides too many neighbours from point {walledIn}, so stencils may reach across gaps; " +
                "check that the normals point outward, and refine the cloud there");
        workspace.Warn(OfOverlaps(assembly));
        workspace.Warn(Resolution.OfHoles(assembly) ?? Resolution.OfHollows(assembly));
        workspace.Warn(Resolution.OfThinParts(assembly) ?? Resolution.OfOrder(assembly));
    }

    /// <summary>Two conditions may share the points at which they meet, but not a stretch of the boundary.</summary>
    private static string? OfOverlaps(Assembly assembly)
    {
        Surface surface = assembly.Domain.Surface;
        IReadOnlySet<int> contested = assembly.Problem.Conditions.Contradicted;
        for (int node = 0; node < surface.Count && contested.Count > 0; node++)
        {
            if (IsContested(node) && surface.Near(node, surface.Dimensions == 2 ? 2 : 6).ToArray().All(IsContested))
            {
                return $"two Neumann or Robin conditions overlap and differ, as at point {PointOf(node)}, so their " +
                    "mean holds there; take each one's points out of the other's";
            }
        }

        return null;

        int PointOf(int node) => assembly.Domain.PointOf(surface.RowOf(node));

        bool IsContested(int node) => contested.Contains(PointOf(node));
    }
}
