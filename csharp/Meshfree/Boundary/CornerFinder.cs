using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Finds the corners that have a flux condition, and their sides, from the boundary's points and normals alone. On a
/// smooth curve, two nearby nodes lie about equally far from each other's tangent planes. A corner is different: it
/// lies in the tangent plane of a node on one of its sides, while that node lies well out of the plane that the
/// corner's halfway normal defines. <see cref="Corners"/> explains what the corners are needed for.
/// </summary>
internal sealed class CornerFinder(Domain domain, Conditions conditions, Adjacency adjacency, int order)
{
    /// <summary>
    /// A side's normal is less than a right angle from the halfway normal. This small cosine, chosen by trial, leaves
    /// out the opposite face of a thin part, yet keeps the sides of a sharp wedge.
    /// </summary>
    public const double LeastCosine = 0.003;

    // A node of a side lies out of the corner's plane by more than the first share of their distance, and the corner
    // lies out of the node's plane by less than the second share of that height. Both were chosen by trial. Looser
    // limits would find blunter corners, but would also take an unevenly sampled curve for a row of corners.
    private const double LeastSlope = 0.03, MostHeightRatio = 0.3;

    // Beside a vertex in space, all the nodes adjacent to one on an edge may lie on edges too. So this many of the
    // nearest nodes are also asked whether it is a corner. The number was chosen by trial, to reach each face.
    private const int TestedInSpace = 12;

    // Two nodes are on one side if their normals differ by less than this share of the difference from the corner's
    // normal. It was chosen by trial: a smaller share splits a curved side, and a larger one joins two sides.
    private const double SameSide = 0.7;

    // Above this cosine, a condition was given along the cloud's own normal. The margin allows for rounding.
    private const double SameNormal = 1 - 1e-9;

    // Above this cosine, which is about 11°, a corner's normal is that of a side already. It allows for a curved side.
    private const double NormalOfSide = 0.98;

    // Above this cosine between its normal and its sides', a corner is blunt, as those of a polygon with 32 sides are.
    // The two meanings of a value given there differ by less than 0.5%, so it is better than a short side's estimate.
    private const double BluntCosine = 0.995;

    // The normals of adjacent nodes of a curved side have a cosine above this, which is about 30°. A mesh's edge is
    // sharper than that, and a curve that turns faster is not resolved.
    private const double SmoothCosine = 0.87;

    // A corner in space has a third side if its normal is farther than this sine from the plane of two sides' normals.
    // It was chosen by trial, to allow for curved sides, whose normals are taken a spacing away from the corner.
    private const double InPlaneSine = 0.2;

    private readonly Surface surface = domain.Surface;
    private readonly Masks masks = new(conditions);

    /// <summary>Lists the corners whose conditions were given along a halfway normal.</summary>
    public static List<Corner> Find(Workspace workspace, Domain domain, Conditions conditions, int order)
    {
        CornerFinder finder = new(domain, conditions, new(workspace, domain.Surface), order);
        return [.. Enumerable.Range(0, domain.Surface.Count)
            .Where(node => finder.HasFlux(node) && finder.IsCorner(node))
            .Select(finder.Describe)
            .OfType<Corner>()];
    }

    /// <summary>Gives null for a corner whose condition is to stay as it was given.</summary>
    private Corner? Describe(int corner)
    {
        int point = domain.PointOfNode(corner);
        Vec3<Scalar64> normal = surface.NormalAt(corner);
        if (masks.EntriesAt(point).Any(entry => conditions.Given(entry).Normal.Dot(normal) < SameNormal))
        {
            return null;
        }

        List<int> firstNodes = FirstNodesOfSides(corner);
        if (firstNodes.Count == 0 || adjacency.Of(corner).Any(node => HasNormalOfSide(corner, node)))
        {
            return null;
        }

        CornerSide[] sides = [.. firstNodes.Select(first => new CornerSide(domain, corner, Layers(first), order))];
        BareSides? bareSides = BareSidesOf(corner, firstNodes);
        bool isBlunt = firstNodes.TrueForAll(first => Cosine(corner, first) > BluntCosine);
        bool hasShortSide = isBlunt && (bareSides is not null || sides.Any(side => side.IsShort));
        return hasShortSide ? null : new(point, surface.RowOf(corner), sides, bareSides);
    }

    private bool HasFlux(int node) => conditions[domain.PointOfNode(node)].IsFlux;

    private double Cosine(int node, int other) => surface.NormalAt(node).Dot(surface.NormalAt(other));

    private bool IsCorner(int node) => HasSideAmong(node, adjacency.Of(node)) ||
        (surface.Dimensions == 3 && HasSideAmong(node, surface.Near(node, TestedInSpace)));

    private bool HasSideAmong(int node, ReadOnlySpan<int> others)
    {
        foreach (int other in others)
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
        // Most pairs lie on one flat side, and are dismissed at once.
        double cosine = Cosine(corner, node);
        if (cosine is > SameNormal or <= LeastCosine)
        {
            return false;
        }

        Vec3<Scalar64> offset = surface.PointAt(node) - surface.PointAt(corner);
        double heightOfNode = Math.Abs(surface.NormalAt(corner).Dot(offset));
        double heightOfCorner = Math.Abs(surface.NormalAt(node).Dot(offset));
        return heightOfNode > LeastSlope * offset.Length() && heightOfCorner < MostHeightRatio * heightOfNode;
    }

    /// <summary>Whether a corner's normal is not halfway, but continues those of an adjacent node's side.</summary>
    private bool HasNormalOfSide(int corner, int node) =>
        Cosine(corner, node) > NormalOfSide && !IsOnSideOf(corner, node) && !IsCorner(node);

    /// <summary>Whether a node is no corner, and has a flux condition along about the cloud's normal.</summary>
    private bool CanBeExtrapolated(int node) =>
        conditions[domain.PointOfNode(node)].Normal.Dot(surface.NormalAt(node)) > LeastCosine && !IsCorner(node);

    /// <summary>
    /// Finds the nearest node of each side that has a flux condition. The nodes adjacent to a vertex in space lie on
    /// its edges, so there the search goes on from them.
    /// </summary>
    private List<int> FirstNodesOfSides(int corner)
    {
        int[] adjacent = adjacency.Of(corner);
        IEnumerable<int> candidates = surface.Dimensions == 2
            ? adjacent
            : [.. adjacent, .. adjacent.SelectMany(adjacency.Of), .. surface.Near(corner)];
        List<int> firstNodes = [];
        foreach (int node in candidates.Where(each => IsOnSideOf(corner, each) && CanBeExtrapolated(each))
            .OrderBy(each => (surface.PointAt(each) - surface.PointAt(corner)).Length()))
        {
            Vec3<Scalar64> normal = surface.NormalAt(node);
            double tolerance = SameSide * (normal - surface.NormalAt(corner)).Length();
            if (!firstNodes.Exists(first => (surface.NormalAt(first) - normal).Length() < tolerance))
            {
                firstNodes.Add(node);
            }

            // An edge has only two sides. The farther nodes may belong to the face at its end.
            if (firstNodes.Count == 2 && CountSides(corner, firstNodes) == 2)
            {
                break;
            }
        }

        return firstNodes;
    }

    /// <summary>
    /// Walks over a side from its first node, and lists the nodes that are no steps, one step, two steps and so on away
    /// from it. The walk ends at other corners, and wherever the conditions are not those that name the first node.
    /// </summary>
    private List<int[]> Layers(int first)
    {
        List<int[]> layers = [[first]];
        HashSet<int> seen = [first];
        while (layers.Count < CornerSide.MostLayers(order))
        {
            int[] layer = NextLayer(adjacency.Of, SmoothCosine);

            // In space each degree brings one more monomial than the last, so the layers have to widen. On an uneven
            // face the edges may hem the walk in, and it then takes longer steps.
            bool isNarrow = surface.Dimensions == 3 && layer.Length < layers.Count;
            layers.Add(isNarrow ? [.. layer, .. NextLayer(node => [.. surface.Near(node)], BluntCosine)] : layer);
        }

        return layers;

        int[] NextLayer(Func<int, int[]> neighboursOf, double leastCosine)
        {
            List<int> layer = [];
            foreach (int node in layers[^1])
            {
                foreach (int next in neighboursOf(node))
                {
                    if (Cosine(node, next) > leastCosine && seen.Add(next) && IsOnSameSide(next))
                    {
                        layer.Add(next);
                    }
                }
            }

            return [.. layer];
        }

        bool IsOnSameSide(int node) => Cosine(first, node) > LeastCosine && CanBeExtrapolated(node) &&
            masks.NameAlike(domain.PointOfNode(first), domain.PointOfNode(node));
    }

    /// <summary>Describes a corner's sides that have no node of their own, or gives null if there are none.</summary>
    private BareSides? BareSidesOf(int corner, List<int> firstNodes)
    {
        int count = CountSides(corner, firstNodes) - firstNodes.Count;
        bool hasSideWithoutFlux = adjacency.Of(corner)
            .Any(node => !HasFlux(node) && (surface.NormalAt(node).IsZero() || IsOnSideOf(corner, node)));
        if (count <= 0 || hasSideWithoutFlux)
        {
            return null;
        }

        // The halfway normal makes the same angle with all sides, and the sum of their normals lies along it.
        double cosine = firstNodes.Average(first => Cosine(corner, first));
        Vec3<Scalar64> sumOfAll = (count + firstNodes.Count) * cosine * surface.NormalAt(corner);
        long[] entries = masks.EntriesNotShared(domain.PointOfNode(corner), [.. firstNodes.Select(domain.PointOfNode)]);
        return new(count, sumOfAll - firstNodes.Select(surface.NormalAt).Sum(), entries);
    }

    /// <summary>The least number of sides that meet at a corner: three at a vertex in space, or else two.</summary>
    private int CountSides(int corner, List<int> firstNodes)
    {
        if (surface.Dimensions == 2)
        {
            return 2;
        }

        if (firstNodes.Count == 1)
        {
            return adjacency.Of(corner).Any(node => IsOnSideOf(corner, node) && IsCorner(node)) ? 3 : 2;
        }

        Vec3<Scalar64> alongEdge = surface.NormalAt(firstNodes[0]).Cross(surface.NormalAt(firstNodes[1])).Unit();
        return Math.Abs(alongEdge.Dot(surface.NormalAt(corner))) > InPlaneSine ? 3 : 2;
    }
}

/// <summary>A corner with a flux condition, as the <see cref="CornerFinder"/> describes it.</summary>
/// <param name="Point">The caller's number of the corner's point.</param>
/// <param name="Row">That point's row.</param>
/// <param name="Sides">The sides that meet here, and have a flux condition and nodes of their own.</param>
/// <param name="BareSides">The sides that have no node of their own, if there are any.</param>
internal sealed record Corner(int Point, int Row, CornerSide[] Sides, BareSides? BareSides);

/// <summary>Those sides of a corner that are one spacing long, so that all their nodes are corners.</summary>
/// <param name="Count">The number of such sides.</param>
/// <param name="SumOfNormals">The sum of their unit normals.</param>
/// <param name="Entries">The entries of the caller's conditions at the corner that are meant for these sides.</param>
internal sealed record BareSides(int Count, Vec3<Scalar64> SumOfNormals, long[] Entries);
