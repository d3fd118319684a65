using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>
/// Warns the caller of whatever keeps a solution from its order of accuracy. Each check gives the text of its warning,
/// or null if there is no cause. Of two checks that would report the same fault of the cloud, only the first speaks.
/// </summary>
internal static class AccuracyWarnings
{
    // A node lies within a stretch of the boundary if so many of its nearest nodes do. These are the numbers of
    // nodes that surround one on a curve, and on a triangulated surface.
    private const int SurroundingInPlane = 2, SurroundingInSpace = 6;

    public static void Issue(Workspace workspace, Assembly assembly, Equations equations)
    {
        if (assembly.Elements is not null)
        {
            workspace.Warn(assembly.Elements.Patches.OverlapPoint is int point ? OfOverlapAt(point) : null);
            return;
        }

        workspace.Warn(OfJump(equations));
        workspace.Warn(OfWalledInPoint(assembly));
        workspace.Warn(OfOverlaps(assembly));
        workspace.Warn(HoleWarnings.OfSmallHoles(assembly) ?? HoleWarnings.OfCoarseConcaveWalls(assembly));
        workspace.Warn(StencilWarnings.OfThinParts(assembly) ?? StencilWarnings.OfLoweredOrder(assembly));
    }

    private static string? OfJump(Equations equations) => equations.JumpPoint is int point
        ? $"k jumps near point {point}, or changes too fast for the spacing there. The interface is then placed only " +
            "to within a spacing, so the error is of first order whatever the order; refine the cloud, or smooth k"
        : null;

    private static string? OfWalledInPoint(Assembly assembly) => assembly.WalledInPoint is int point
        ? $"the boundary hides too many neighbours from point {point}, so stencils may reach across gaps; " +
            "check that the normals point outward, and refine the cloud there"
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
        int surrounding = assembly.Dimensions == 2 ? SurroundingInPlane : SurroundingInSpace;
        for (int node = 0; node < domain.Surface.Count; node++)
        {
            if (IsContradicted(node) && domain.Surface.Near(node, surrounding).ToArray().All(IsContradicted))
            {
                return OfOverlapAt(domain.PointOfNode(node));
            }
        }

        return null;

        bool IsContradicted(int node) => contradicted.Contains(domain.PointOfNode(node));
    }

    private static string OfOverlapAt(int point) =>
        $"two Neumann or Robin conditions overlap and differ, as at point {point}, so their mean holds there; " +
        "take each one's points out of the other's";
}
