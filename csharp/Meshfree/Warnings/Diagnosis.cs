using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>Errors that name the points at fault, by the caller's numbers.</summary>
internal static unsafe class Diagnosis
{
    /// <summary>Says what keeps a solution on these stencils from its order.</summary>
    public static void Warn(Workspace workspace, Assembly assembly, Equations equations)
    {
        workspace.Warn(equations.Jump is int point ?
            $"k jumps near point {point}, or changes too fast for the spacing there. The interface is then placed " +
            "only to within a spacing, so the error is of first order whatever the order; refine the cloud, or " +
            "smooth k" : null);
        workspace.Warn(assembly.WalledInPoint is not int walledIn ? null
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
