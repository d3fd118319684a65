using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>
/// Warns the caller of input that is not solved as it was meant. The estimate of the error cannot see that, since it
/// makes the same reading of the input. Each check gives the text of its warning, or null if there is no cause.
/// </summary>
internal static class InputWarnings
{
    // A node lies within a stretch of the boundary if so many of its nearest nodes do. These are the numbers of
    // nodes that surround one on a curve, and on a triangulated surface.
    private const int SurroundingInPlane = 2, SurroundingInSpace = 6;

    public static void Issue(Workspace workspace, Assembly assembly, FloatingParts floating)
    {
        if (assembly.Elements is not null)
        {
            workspace.Warn(assembly.Elements.Patches.OverlapPoint is int point ? OfOverlapAt(point) : null);
            return;
        }

        workspace.Warn(OfWalledInPoint(assembly));
        workspace.Warn(OfCutOffPoints(assembly, floating));
        workspace.Warn(OfOverlaps(assembly));
    }

    private static string? OfWalledInPoint(Assembly assembly) => assembly.WalledInPoint is int point
        ? $"the boundary hides too many neighbours from point {point}, so stencils may reach across gaps; " +
            "check that the normals point outward, and refine the cloud there"
        : null;

    private static string? OfCutOffPoints(Assembly assembly, FloatingParts floating) =>
        floating.FindCutOffRow(assembly.Stencils) is int row
            ? $"the cloud cannot resolve the hole or the cluster at point {assembly.Domain.PointOf(row)}, whose " +
                "points see only each other, so u may be far off; grade the spacing towards it, as disc and polygon do"
            : null;

    /// <summary>Two conditions may share the points at which they meet, but not a stretch of the boundary.</summary>
    private static string? OfOverlaps(Assembly assembly)
    {
        IReadOnlySet<int> contradicted = assembly.Problem.Conditions.Contradicted;
        if (contradicted.Count == 0)
        {
            return null;
        }

        Domain domain = assembly.Domain;
        HashSet<int> corners = [.. assembly.RowsOfCorners()];
        int surrounding = assembly.Dimensions == 2 ? SurroundingInPlane : SurroundingInSpace;
        for (int node = 0; node < domain.Surface.Count; node++)
        {
            if (IsContradicted(node) && domain.Surface.Near(node, surrounding).ToArray().All(IsContradicted))
            {
                return OfOverlapAt(domain.PointOfNode(node));
            }
        }

        return null;

        // The nearest nodes of one on an edge may all lie on that edge, where the cloud is stretched.
        bool IsContradicted(int node) =>
            contradicted.Contains(domain.PointOfNode(node)) && !corners.Contains(domain.Surface.RowOf(node));
    }

    private static string OfOverlapAt(int point) =>
        $"two Neumann or Robin conditions overlap and differ, as at point {point}, so their mean holds there; " +
        "take each one's points out of the other's";
}
