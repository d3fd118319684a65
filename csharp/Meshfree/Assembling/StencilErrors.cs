using Motes.Compute;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Refuses a problem whose stencils cannot be made, with a message that says what to change. A fixed radius is checked
/// before the fitting, from a sample of the points, and the rows' statuses are checked after it.
/// </summary>
internal static class StencilErrors
{
    // The neighbours within a fixed radius are counted at this many points, which is enough for a rough mean.
    private const int Samples = 16;

    // An entry of the matrix takes 12 bytes. This allows for the copies that the assembly and the solver make too, and
    // was chosen by trial.
    private const int BytesPerEntry = 45;

    // A radius with this many neighbours is taken for a mistake, even if the memory would do. The message recommends
    // the given multiple of the order's rank. Both were chosen by trial.
    private const double MostNeighbours = 5000, EnoughOverRank = 2.5;

    /// <summary>Throws if a fixed radius would give each point far too many neighbours.</summary>
    public static void RequireAffordableRadius(Assembly assembly)
    {
        if (!assembly.HasFixedRadius)
        {
            return;
        }

        BallList ball = new();
        HostPoints points = assembly.Domain.List.Points;
        double neighbours = 0;
        for (int sample = 0; sample < Samples; sample++)
        {
            ball.Find(points, points.PointAt(CellList.Sample(sample, assembly.Count)), assembly.FixedRadius);
            neighbours += (double)ball.Count / Samples;
        }

        double bytes = BytesPerEntry * neighbours * assembly.Count;
        double enough = EnoughOverRank * assembly.Rules.Rank;
        Require.That(
            bytes < Arena.Limit && neighbours < MostNeighbours,
            "h",
            Invariant($"smaller: it gives each point some {neighbours:F0} neighbours, where {enough:F0} are enough"),
            assembly.Problem.Radius);
    }

    /// <summary>Throws if any point is a duplicate, or has no row.</summary>
    public static void RequireValid(Assembly assembly)
    {
        RefuseDuplicates(assembly);
        IEnumerable<int> degenerate = assembly.RowsThatAre(StencilStatus.Degenerate).Select(assembly.Domain.PointOf);
        PointErrors.Refuse(degenerate, DegenerateMessage(assembly));
    }

    /// <summary>Names the first duplicate together with the points that it coincides with.</summary>
    private static void RefuseDuplicates(Assembly assembly)
    {
        int[] duplicates = [.. assembly.RowsThatAre(StencilStatus.Duplicate)];
        if (duplicates.Length == 0)
        {
            return;
        }

        int row = duplicates.MinBy(assembly.Domain.PointOf);
        BallList coincident = new();
        HostPoints points = assembly.Domain.List.Points;
        coincident.Find(points, points.PointAt(row), StencilRules.Coincident * assembly.RowInfos[row].Radius);
        string others = duplicates.Length > coincident.Count ? ", and so do others" : "";
        PointErrors.Refuse(
            coincident.Indices.ToArray().Select(assembly.Domain.PointOf),
            $"{{0}} coincide{others}; remove the duplicates");
    }

    private static string DegenerateMessage(Assembly assembly)
    {
        string flat = assembly.Dimensions == 2 ? "on one line" : "in one plane";
        if (assembly.Problem.Radius is double h)
        {
            return Invariant($"h = {h:G6} is too small at {{0}}: the neighbours within it are too few, or {flat}") +
                "; raise h, or leave it out";
        }

        return assembly.Order == 2
            ? $"no quadratic can be fitted at {{0}}: the points around are too few, or lie {flat} or on one curve"
            : $"order={assembly.Order} cannot be fitted at {{0}}: the points around are too few, or lie in too few " +
                "rows; refine the cloud there, or lower the order";
    }
}
