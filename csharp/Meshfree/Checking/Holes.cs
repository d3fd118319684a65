using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Finds holes, bores and grooves that the cloud is too coarse to resolve. It divides the boundary into connected
/// pieces, and compares each piece's size, or the rate at which its normal turns, with the spacing. Each search gives
/// its <see cref="Advice"/>, or null if it finds nothing.
/// </summary>
/// <remarks>The limits were chosen by trial. They affect only the wording of a warning.</remarks>
internal static class Holes
{
    // Below this radius, in spacings, a hole's flux is off by some percent.
    private const double LeastHoleRadius = 2.5;

    // If a small hole's nodes are this many times closer to each other than to the interior, their stencils hold
    // little but each other.
    private const double MostCrowding = 4;

    // The spacing around a hole is averaged over this many of its nodes.
    private const int SampledNodes = 8;

    // The search for the interior point nearest to a node gives up once it has listed this many points.
    private const int MostSearched = 100_000;

    // A piece of the boundary is closed if the mean of its normals is shorter than this.
    private const double ClosedPiece = 0.5;

    // The mean square of the normal's turn from node to node may be this large. A circle of 24 nodes is just below it.
    private const double MostTurn2 = 0.07;

    // An open piece is reported only if more than this share of its nodes, and more than this number, turn too much.
    // A few nodes that do are merely a corner.
    private const double LeastTurningShare = 0.6, LeastTurningNodes = 3;

    // A Robin condition whose a is this large, in units of the spacing, acts as a Dirichlet condition does.
    private const double StiffRobin = 0.3;

    // Above the first cosine between their directions, one node lies behind another. Below the second cosine between
    // their normals, two nodes are on opposite faces.
    private const double SameDirection = 0.9, OppositeCosine = -0.5;

    /// <summary>Finds a hole that is small for the spacing, unless it is insulated and not crowded.</summary>
    public static string? OfSmallHoles(Assembly assembly)
    {
        Domain domain = assembly.Domain;
        Surface surface = domain.Surface;
        Neighbourhood ball = new(domain.List.Points);
        foreach (int[] piece in surface.Pieces(_ => true))
        {
            Vec3<Scalar64> middle = 1.0 / piece.Length * piece.Select(surface.PointAt).Sum();
            bool facesMiddle = piece.Sum(node => surface.NormalAt(node).Dot(surface.PointAt(node) - middle)) < 0;
            if (!facesMiddle || !IsClosed(surface, piece))
            {
                continue;
            }

            double radius = piece.Average(node => (surface.PointAt(node) - middle).Length());
            int[] sample = [.. Enumerable.Range(0, SampledNodes).Select(k => piece[k * piece.Length / SampledNodes])];
            double spacing = sample.Average(node => CoarserSpacing(surface, ball, node));
            Condition[] given = [.. piece.Select(node => assembly.ConditionAt(surface.RowOf(node)))];
            bool isCrowded = given.Any(each => each.IsFlux) && spacing > MostCrowding * sample.Average(surface.Spacing);
            if (radius < LeastHoleRadius * spacing && (isCrowded || !given.All(each => each.IsInsulating)))
            {
                int point = piece.Min(domain.PointOfNode);
                double unit = domain.Cloud.Unit;
                return Invariant($"The cloud cannot resolve the hole at point {point}, whose radius is ") +
                    Invariant($"{radius * unit:G2} where the spacing is {spacing * unit:G2}; ") +
                    "grade the spacing towards it and its corners, as disc and polygon do";
            }
        }

        return null;
    }

    /// <summary>Finds a flux on a hole, a bore or a groove whose normal turns much from node to node.</summary>
    public static string? OfCoarseConcaveWalls(Assembly assembly)
    {
        Surface surface = assembly.Domain.Surface;
        foreach (int[] piece in surface.Pieces(node => CarriesFlux(assembly, node)))
        {
            (double Turn2, double Area)[] turns = [.. piece.Select(node => ConcaveTurn(assembly, node))];
            bool isCoarse = turns.Sum(each => each.Turn2) > MostTurn2 * turns.Sum(each => each.Area);
            int turningNodes = turns.Count(each => each.Turn2 > MostTurn2 * each.Area);
            bool turnsThroughout = turningNodes > Math.Max(LeastTurningShare * piece.Length, LeastTurningNodes);
            if (isCoarse && (turnsThroughout || IsClosed(surface, piece)))
            {
                int point = piece.Min(assembly.Domain.PointOfNode);
                return $"The cloud cannot resolve the hole or hollow at point {point}, where the wall turns much " +
                    "from one point to the next; give it 24 points or more " +
                    "around, and grade the spacing towards its corners, as disc and polygon do";
            }
        }

        return null;
    }

    private static bool IsClosed(Surface surface, int[] piece) =>
        piece.Select(surface.NormalAt).Sum().Length() < ClosedPiece * piece.Length;

    /// <summary>The larger of the spacing along the boundary and the distance to the nearest interior point.</summary>
    private static double CoarserSpacing(Surface surface, Neighbourhood ball, int node)
    {
        ball.MoveTo(surface.RowOf(node));
        double toInterior = Nearest.WholeCloud;
        double reach = surface.Spacing(node) + Nearest.LeastGuess;
        int searched = 0;

        // The reach doubles until the ball searched last, which had half of it, has held an interior point.
        while (toInterior > reach / 2 && reach < Nearest.WholeCloud && searched < MostSearched)
        {
            ball.Find(reach);
            searched = ball.Count;
            for (int k = 0; k < ball.Count; k++)
            {
                if (surface.NodeOf(ball.Indices[k]) < 0)
                {
                    toInterior = Math.Min(toInterior, Math.Sqrt(ball.Squares[k]));
                }
            }

            reach *= 2;
        }

        return Math.Max(toInterior, surface.Spacing(node));
    }

    private static bool CarriesFlux(Assembly assembly, int node)
    {
        Surface surface = assembly.Domain.Surface;
        Condition given = assembly.ConditionAt(surface.RowOf(node));
        return given.IsFlux && !given.IsInsulating && Math.Abs(given.A) * surface.Spacing(node) < StiffRobin;
    }

    /// <summary>
    /// Sums the square of the normal's turn to each adjacent node where the wall is concave, weighted by the area
    /// between the two, and sums those areas. A given flux is off by about the ratio of the two sums.
    /// </summary>
    private static (double Turn2, double Area) ConcaveTurn(Assembly assembly, int node)
    {
        Surface surface = assembly.Domain.Surface;
        Vec3<Scalar64> normal = surface.NormalAt(node);
        double turn2 = 0;
        double totalArea = 0;
        List<Vec3<Scalar64>> directions = [];
        int surfaceDimensions = surface.Dimensions - 1;
        foreach (int other in surface.Near(node, 2 * surfaceDimensions))
        {
            Vec3<Scalar64> offset = surface.PointAt(other) - surface.PointAt(node);
            bool isBehindAnother = directions.Exists(each => each.Dot(offset) > SameDirection * offset.Length());
            directions.Add(offset.Unit());
            if (isBehindAnother || !CarriesFlux(assembly, other))
            {
                continue;
            }

            double area = Math.Pow(offset.Length(), surfaceDimensions);
            totalArea += area;
            Vec3<Scalar64> otherNormal = surface.NormalAt(other);
            bool isConcave = normal.Dot(otherNormal) > OppositeCosine && offset.Dot(otherNormal - normal) < 0;
            if (isConcave)
            {
                turn2 += area * (normal - otherNormal).LengthSquared.Value;
            }
        }

        return (turn2, totalArea);
    }
}
