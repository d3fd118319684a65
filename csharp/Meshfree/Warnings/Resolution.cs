using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>The warnings of a cloud that is too coarse for its boundary. Each is null if there is no cause.</summary>
internal static class Resolution
{
    // A hole's radius, in spacings, below which its flux is off by some percent.
    private const double LeastHole = 2.5, MostRoughness = 0.07;

    // A stencil of less than this share of the cloud's size does no harm, whatever its order.
    private const double Negligible = 2e-3;

    // Points on a small hole that are this much closer to each other than to the interior lean mostly on each other.
    private const double MostCrowding = 4;

    /// <summary>A small hole that is insulated matters only if its points are crowded.</summary>
    public static string? OfHoles(Assembly assembly)
    {
        (Domain domain, Surface surface) = (assembly.Domain, assembly.Domain.Surface);
        Neighbourhood ball = new(domain.List.Points);
        foreach (int[] loop in surface.Pieces(_ => true))
        {
            Vec3<Scalar64> middle = 1.0 / loop.Length * loop.Select(surface.PointAt).Sum();
            double radius = loop.Average(node => (surface.PointAt(node) - middle).Length());
            bool isHole = Encloses(surface, loop) &&
                loop.Sum(node => surface.NormalAt(node).Dot(surface.PointAt(node) - middle)) < 0;
            if (!isHole)
            {
                continue;
            }

            int[] sample = [.. Enumerable.Range(0, 8).Select(turn => loop[turn * loop.Length / 8])];
            double spacing = sample.Average(Spacing);
            Condition[] given = [.. loop.Select(node => assembly.ConditionAt(surface.RowOf(node)))];
            bool isCrowded = given.Any(each => each.IsFlux) && spacing > MostCrowding * sample.Average(surface.Spacing);
            if (radius < LeastHole * spacing && (isCrowded || given.Any(each => each is not { A: 0, G: 0 })))
            {
                (int point, double unit) = (loop.Min(node => domain.PointOf(surface.RowOf(node))), domain.Cloud.Unit);
                return Invariant($"the cloud cannot resolve the hole at point {point}, whose radius is ") +
                    Invariant($"{radius * unit:G2} where the spacing is {spacing * unit:G2}, so u or the flux there ") +
                    "may be far off; grade the spacing towards it and its corners, as disc and polygon do";
            }
        }

        return null;

        // Along the boundary or away from it, whichever is coarser.
        double Spacing(int node)
        {
            ball.MoveTo(surface.RowOf(node));
            double least = Nearest.WholeCloud, reach = surface.Spacing(node) + 1e-100;
            for (; least > reach / 2 && reach < Nearest.WholeCloud && ball.Count < 100_000; reach *= 2)
            {
                ball.Find(reach);
                for (int k = 0; k < ball.Count; k++)
                {
                    least = surface.NodeOf(ball.Indices[k]) < 0 ? Math.Min(least, Math.Sqrt(ball.Squares[k])) : least;
                }
            }

            return Math.Max(least, surface.Spacing(node));
        }
    }

    /// <summary>
    /// Where a flux is given on a hole, a bore or a groove whose normal turns much from node to node.
    /// </summary>
    public static string? OfHollows(Assembly assembly)
    {
        Surface surface = assembly.Domain.Surface;
        foreach (int[] piece in surface.Pieces(CarriesFlux))
        {
            (double Turn, double Area)[] turns = [.. piece.Select(node => Roughness(surface, node, CarriesFlux))];
            if (turns.Sum(each => each.Turn) > MostRoughness * turns.Sum(each => each.Area) &&
                (Encloses(surface, piece) ||
                    turns.Count(each => each.Turn > MostRoughness * each.Area) > Math.Max(0.6 * piece.Length, 3)))
            {
                int point = piece.Min(node => assembly.Domain.PointOf(surface.RowOf(node)));
                return $"the cloud cannot resolve the hole or hollow at point {point}, where the wall turns much " +
                    "from one point to the next, so the flux through it may be far off; give it 24 points or more " +
                    "around, and grade the spacing towards its corners, as disc and polygon do";
            }
        }

        return null;

        // A stiff Robin condition acts as Dirichlet's.
        bool CarriesFlux(int node) =>
            assembly.ConditionAt(surface.RowOf(node)) is { IsFlux: true } and not { A: 0, G: 0 } and var given &&
            Math.Abs(given.A) * surface.Spacing(node) < 0.3;
    }

    /// <summary>Where a flux is given on a part that is far thinner than the spacing along it.</summary>
    public static unsafe string? OfThinParts(Assembly assembly)
    {
        (Surface surface, Csr stencils) = (assembly.Domain.Surface, assembly.Stencils);
        for (int node = 0; node < surface.Count; node++)
        {
            (int row, double depth) = (surface.RowOf(node), 0);
            for (int k = stencils.Offsets[row]; k < stencils.Offsets[row + 1]; k++)
            {
                Vec3<Scalar64> d = assembly.Domain.List.Points.PointAt(stencils.Columns[k]) - surface.PointAt(node);
                depth = Math.Max(depth, Math.Abs(surface.NormalAt(node).Dot(d)));
            }

            RowInfo info = assembly.RowInfos[row];
            if (!assembly.IsDirichlet(row) && info.Radius > Negligible &&
                (info.StencilStatus == StencilStatus.Averaged || depth < 0.1 * info.Radius))
            {
                return $"the cloud cannot resolve the thin part at point {assembly.Domain.PointOf(row)}, so u may be " +
                    "far off; grade the spacing down to a third of the part's width, as polygon does";
            }
        }

        return null;
    }

    /// <summary>
    /// Where the order is lowered the cloud is mostly fine, and then the error there is small anyway.
    /// </summary>
    public static string? OfOrder(Assembly assembly)
    {
        (double whole, double lowered, double second, double widest, int where) = (0, 0, 0, 0, 0);
        for (int row = 0; row < assembly.Count && assembly.Order > 2; row++)
        {
            RowInfo info = assembly.RowInfos[row];
            double size = info.Spacing * info.Spacing * (assembly.Dimensions == 3 ? info.Spacing : 1);
            (whole, second) = (whole + size, second + (info.Order == 2 ? size : 0));
            lowered += size = info.Order < assembly.Order ? size : 0;
            (widest, where) = size > widest ? (size, row) : (widest, where);
        }

        return !(lowered > 0.2 * whole || second > 0.03 * whole) ? null
            : Invariant($"order={assembly.Order} is lowered in {lowered / whole:0%} of the domain, as at point ") +
                $"{assembly.Domain.PointOf(where)}, where the points lie in too few rows or their spacing changes " +
                "too fast; refine the cloud, or lower the order";
    }

    private static bool Encloses(Surface surface, int[] piece) =>
        piece.Select(surface.NormalAt).Sum().Length() < 0.5 * piece.Length;

    /// <summary>
    /// The square of the normal's turn to the next nodes, where the wall is hollow, times their area; and that area. A
    /// given flux is off by about the ratio of the two.
    /// </summary>
    private static (double Turn, double Area) Roughness(Surface surface, int node, Func<int, bool> counts)
    {
        (double sum, double area, Vec3<Scalar64> normal) = (0, 0, surface.NormalAt(node));
        List<Vec3<Scalar64>> ways = [];
        foreach (int next in surface.Near(node, 2 * (surface.Dimensions - 1)))
        {
            Vec3<Scalar64> d = surface.PointAt(next) - surface.PointAt(node), other = surface.NormalAt(next);
            bool isBehindAnother = ways.Exists(way => way.Dot(d) > 0.9 * d.Length());
            double weight = counts(next) && !isBehindAnother ? Math.Pow(d.Length(), surface.Dimensions - 1) : 0;
            ways.Add(d.Unit());
            bool isHollow = normal.Dot(other) > -0.5 && d.Dot(other - normal) < 0;
            (sum, area) = (sum + (isHollow ? weight * (normal - other).LengthSquared.Value : 0), area + weight);
        }

        return (sum, area);
    }
}
