using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Finds the corners that have a flux condition, and their sides, from the boundary's points and normals alone. On a
/// smooth curve, two nearby nodes lie about equally far from each other's tangent planes. A corner is different: it
/// lies in the tangent plane of a node on one of its sides, while that node lies well out of the plane that the
/// corner's halfway normal defines. <see cref="Corners"/> explains what the corners are needed for.
/// </summary>
internal sealed class CornerFinder
{
    // A node of a side lies out of the corner's plane by more than the first share of their distance, and the corner
    // lies out of the node's plane by less than the second share of that height. Both were chosen by trial. Looser
    // limits would find blunter corners, but would also take an unevenly sampled curve for a row of corners.
    private const double LeastSlope = 0.03, MostHeightRatio = 0.3;

    // A side's normal is less than a right angle from the halfway normal. This small cosine, chosen by trial, leaves
    // out the opposite face of a thin part, yet keeps the sides of a sharp wedge.
    private const double LeastCosine = 0.003;

    // So many nearest nodes are asked whether a node is a corner. These numbers were chosen by trial, to reach the
    // next node of each side and little farther.
    private const int TestedInPlane = 3, TestedInSpace = 12;

    // Two nodes are on one side if their normals differ by less than this share of the difference from the corner's
    // normal. It was chosen by trial: a smaller share splits a curved side, and a larger one joins two sides.
    private const double SameSide = 0.7;

    // In the plane a side keeps this many nodes. The number was chosen by trial: more than two show the curvature of
    // the data, and farther ones make the extrapolation worse.
    private const int MostNodesInPlane = 4;

    // Above this cosine, a condition was given along the cloud's own normal. The margin allows for rounding.
    private const double SameNormal = 1 - 1e-9;

    // Above this cosine, which is about 2° and was chosen by trial, a node's normal is that of a side already.
    private const double NormalOfSide = 0.9995;

    // The weighted sum of the sides' normals may miss the corner's normal by this much. The value was chosen by trial,
    // to allow for the error of the normals that are extrapolated along curved sides.
    private const double MostMissOfNormal = 0.02;

    // This is added to the diagonal of a matrix that may be singular. It is a few hundred roundings.
    private const double Regularisation = 1e-13;

    private readonly Domain domain;
    private readonly Surface surface;
    private readonly Conditions conditions;
    private readonly bool[] isCorner;

    private CornerFinder(Domain domain, Conditions conditions)
    {
        this.domain = domain;
        this.conditions = conditions;
        surface = domain.Surface;
        isCorner = [.. Enumerable.Range(0, surface.Count).Select(node => HasFlux(node) && HasSide(node))];
    }

    /// <summary>Lists the corners whose conditions were given along a halfway normal.</summary>
    public static List<Corner> Find(Domain domain, Conditions conditions)
    {
        CornerFinder finder = new(domain, conditions);
        if (!finder.isCorner.Contains(true))
        {
            return [];
        }

        Dictionary<int, List<GroupedEntry>> entries = EntriesByPoint(conditions);
        return [.. Enumerable.Range(0, domain.Surface.Count)
            .Where(node => finder.isCorner[node])
            .Select(node => finder.Describe(node, entries))
            .OfType<Corner>()];
    }

    /// <summary>
    /// Lists the entries given at each point. The caller's conditions arrive joined end to end, one entry per point. A
    /// condition given by a mask lists its points in rising order, so a new group begins wherever they do not rise.
    /// </summary>
    private static Dictionary<int, List<GroupedEntry>> EntriesByPoint(Conditions conditions)
    {
        Dictionary<int, List<GroupedEntry>> entries = [];
        int group = 0;
        for (long entry = 0; entry < conditions.EntryCount; entry++)
        {
            int point = conditions.PointOf(entry);
            if (entry > 0 && point <= conditions.PointOf(entry - 1))
            {
                group++;
            }

            entries.TryAdd(point, []);
            entries[point].Add(new(entry, group));
        }

        return entries;
    }

    /// <summary>
    /// The smallest weights wᵢ with Σ wᵢ·nᵢ = n, or null if there are none. They are wᵢ = nᵢ·y, where y solves
    /// (Σ nᵢ·nᵢᵀ)·y = n.
    /// </summary>
    private static double[]? WeightsOf(CornerSide[] sides, Vec3<Scalar64> normal)
    {
        if (sides.Length < 2)
        {
            return null;
        }

        Symmetric3 matrix = default;
        foreach (CornerSide side in sides)
        {
            matrix.AddOuterProduct(side.Normal);
        }

        // Two normals span only a plane. The direction across it makes the matrix regular, and changes no weight.
        if (sides.Length == 2)
        {
            matrix.AddOuterProduct(sides[0].Normal.Cross(sides[1].Normal).Unit());
        }

        matrix.AddToDiagonal(Regularisation);
        Vec3<Scalar64> y = matrix.Solve(normal);
        double[] weights = [.. sides.Select(side => side.Normal.Dot(y))];
        Vec3<Scalar64> sum = sides.Zip(weights, (side, weight) => weight * side.Normal).Sum();
        return (sum - normal).Length() < MostMissOfNormal ? weights : null;
    }

    /// <summary>Gives null for a corner whose conditions are to be left as they are, whatever their values.</summary>
    private Corner? Describe(int node, Dictionary<int, List<GroupedEntry>> entries)
    {
        int point = domain.PointOfNode(node);
        Vec3<Scalar64> normal = surface.NormalAt(node);
        List<GroupedEntry> own = entries[point];
        CornerSide[] sides = [.. NodesOfSides(node).Select(nodes => new CornerSide(domain, node, nodes))];
        bool hasCallersNormal = own.Exists(each => conditions.Given(each.Entry).Normal.Dot(normal) < SameNormal);
        bool hasNormalOfSide = sides.Any(side => side.Normal.Dot(normal) > NormalOfSide);
        if (sides.Length == 0 || hasCallersNormal || hasNormalOfSide)
        {
            return null;
        }

        long?[] entryOfSide = [.. sides
            .Select(side => entries[side.NearestPoint][0].Group)
            .Select(group => own.Find(each => each.Group == group)?.Entry)];
        return new(point, [.. own.Select(each => each.Entry)], sides, entryOfSide, WeightsOf(sides, normal));
    }

    private bool HasFlux(int node) => conditions[domain.PointOfNode(node)].IsFlux;

    private bool HasSide(int node)
    {
        foreach (int other in surface.Near(node, surface.Dimensions == 2 ? TestedInPlane : TestedInSpace))
        {
            if (IsOnSideOf(node, other))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether a corner is in a node's tangent plane, while the node is well out of the corner's.</summary>
    private bool IsOnSideOf(int corner, int node)
    {
        Vec3<Scalar64> offset = surface.PointAt(node) - surface.PointAt(corner);
        double heightOfNode = Math.Abs(surface.NormalAt(corner).Dot(offset));
        double heightOfCorner = Math.Abs(surface.NormalAt(node).Dot(offset));
        return heightOfNode > LeastSlope * offset.Length() &&
            heightOfCorner < MostHeightRatio * heightOfNode &&
            surface.NormalAt(corner).Dot(surface.NormalAt(node)) > LeastCosine;
    }

    /// <summary>Sorts the nodes with a flux near a corner into sides by their normals, the nearest first.</summary>
    private List<List<int>> NodesOfSides(int corner)
    {
        List<List<int>> sides = [];
        foreach (int node in surface.Near(corner))
        {
            if (!HasFlux(node) || isCorner[node] || !IsOnSideOf(corner, node))
            {
                continue;
            }

            Vec3<Scalar64> normal = surface.NormalAt(node);
            double tolerance = SameSide * (normal - surface.NormalAt(corner)).Length();
            List<int>? side = sides.Find(each => (surface.NormalAt(each[0]) - normal).Length() < tolerance);
            if (side is null)
            {
                sides.Add([node]);
            }
            else if (surface.Dimensions == 3 || side.Count < MostNodesInPlane)
            {
                side.Add(node);
            }
        }

        return sides;
    }

    /// <summary>An entry of the caller's conditions, and the number of the group that it was given in.</summary>
    private sealed record GroupedEntry(long Entry, int Group);
}

/// <summary>A corner with a flux condition, as the <see cref="CornerFinder"/> describes it.</summary>
/// <param name="Point">The caller's number of the corner's point.</param>
/// <param name="Entries">The entries of the caller's conditions that were given at this point.</param>
/// <param name="Sides">The sides that meet here and have a flux condition.</param>
/// <param name="EntryOfSide">For each side, the entry that was given together with the side's points, if any.</param>
/// <param name="Weights">The multiples of the sides' normals that add up to the corner's, if there are any.</param>
internal sealed record Corner(int Point, long[] Entries, CornerSide[] Sides, long?[] EntryOfSide, double[]? Weights);
