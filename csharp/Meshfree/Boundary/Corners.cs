using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// A cloud's normal at a corner or an edge lies halfway between those of its sides, but a flux given there is mostly
/// that of a side. Where the data show this, the sides' own conditions are combined into one along that normal.
/// </summary>
internal sealed class Corners
{
    private readonly Conditions conditions;
    private readonly List<Corner> corners = [];

    public Corners(Domain domain, Conditions conditions)
    {
        this.conditions = conditions;
        Surface surface = domain.Surface;
        bool[] isCorner =
            [.. Enumerable.Range(0, surface.Count).Select(node => IsFlux(node) && IsCorner(surface, node))];
        if (!isCorner.Contains(true))
        {
            return;
        }

        // Each condition of the caller's is a run of rising points, if it was given by a mask.
        Dictionary<int, List<(long Entry, int Run)>> entries = [];
        int run = 0;
        for (long k = 0; k < conditions.Count; k++)
        {
            run += k > 0 && conditions.PointOf(k) <= conditions.PointOf(k - 1) ? 1 : 0;
            entries.TryAdd(conditions.PointOf(k), []);
            entries[conditions.PointOf(k)].Add((k, run));
        }

        foreach (int node in Enumerable.Range(0, surface.Count).Where(node => isCorner[node]))
        {
            (int point, Vec3<Scalar64> normal) = (domain.PointOf(surface.RowOf(node)), surface.NormalAt(node));
            List<(long Entry, int Run)> own = entries[point];
            Side[] sides = [.. SidesOf(surface, node, each => IsFlux(each) && !isCorner[each])
                .Select(nodes => new Side(domain, node, nodes))];
            if (sides.Length == 0 || own.Exists(each => conditions.Entry(each.Entry).Normal.Dot(normal) < 1 - 1e-9) ||
                sides.Any(side => side.Normal.Dot(normal) > 0.9995))
            {
                continue;
            }

            long[] owners = [.. sides.Select(side => own
                .Where(each => each.Run == entries[side.Nearest][0].Run)
                .Select(each => each.Entry)
                .FirstOrDefault(-1))];
            Corner corner = new(point, [.. own.Select(each => each.Entry)], sides, owners, Shares(sides, normal));
            if (corner.Shares is not null || Resolve(corner) is not null)
            {
                corners.Add(corner);
            }
        }

        bool IsFlux(int node) => conditions[domain.PointOf(surface.RowOf(node))].IsFlux;
    }

    /// <summary>Follows each merge of the conditions. It gives a corner the same normal every time.</summary>
    public void Apply()
    {
        foreach (Corner corner in corners)
        {
            if (Resolve(corner, always: corner.Shares is null) is Condition sum)
            {
                conditions[corner.Point] = sum;
            }
        }
    }

    /// <summary>Whether a node lies in another's tangent plane, while that one lies well out of its own.</summary>
    private static bool Continues(Surface surface, int node, int other)
    {
        Vec3<Scalar64> d = surface.PointAt(other) - surface.PointAt(node);
        double rise = Math.Abs(surface.NormalAt(node).Dot(d));
        return rise > 0.03 * d.Length() && Math.Abs(surface.NormalAt(other).Dot(d)) < 0.3 * rise &&
            surface.NormalAt(node).Dot(surface.NormalAt(other)) > 0.003;
    }

    private static bool IsCorner(Surface surface, int node)
    {
        foreach (int other in surface.Near(node, surface.Dimensions == 2 ? 3 : 12))
        {
            if (Continues(surface, node, other))
            {
                return true;
            }
        }

        return false;
    }

    private static List<List<int>> SidesOf(Surface surface, int node, Func<int, bool> isSmooth)
    {
        List<List<int>> sides = [];
        foreach (int other in surface.Near(node))
        {
            Vec3<Scalar64> normal = surface.NormalAt(other);
            double apart = (normal - surface.NormalAt(node)).Length();
            if (isSmooth(other) && Continues(surface, node, other))
            {
                List<int>? side = sides.Find(each => (surface.NormalAt(each[0]) - normal).Length() < 0.7 * apart);
                if (side is null)
                {
                    sides.Add([other]);
                }
                else if (surface.Dimensions == 3 || side.Count < 4)
                {
                    side.Add(other);
                }
            }
        }

        return sides;
    }

    /// <summary>The multiples of the sides' normals that add up to the corner's; null if there are none.</summary>
    private static double[]? Shares(Side[] sides, Vec3<Scalar64> normal)
    {
        Symmetric3 gram = default;
        Array.ForEach(sides, side => gram.Add(side.Normal));
        gram.Add(sides.Length == 2 ? sides[0].Normal.Cross(sides[1].Normal).Unit() : default);
        gram.AddToDiagonal(1e-13);
        double[] shares = [.. sides.Select(side => side.Normal.Dot(gram.Solve(normal)))];
        Vec3<Scalar64> sum = sides.Zip(shares, (side, share) => share * side.Normal).Sum();
        return sides.Length > 1 && (sum - normal).Length() < 0.02 ? shares : null;
    }

    /// <summary>Null if the corner's data are to be taken along its own normal.</summary>
    private Condition? Resolve(Corner corner, bool always = false)
    {
        Condition[] given = [.. corner.Entries.Select(conditions.Entry)];
        (Condition first, Condition sum, double halfway, double doubt) = (given[0], default, 0, 0);
        bool differ = given.Any(each => each.A != first.A || Math.Abs(each.G - first.G) > 1e-9 * Math.Abs(first.G));
        (bool isExact, double nearest) = (false, double.MaxValue);
        foreach ((int index, Side side) in corner.Sides.Index())
        {
            Side.Estimate a = side.Extrapolate(point => conditions[point].A);
            Side.Estimate g = side.Extrapolate(point => conditions[point].G);
            bool isOwned = differ && corner.Owners[index] >= 0;
            Condition entry = isOwned ? conditions.Entry(corner.Owners[index])
                : given.MinBy(each => (!a.Allows(each.A), g.Miss(each.G)));
            bool continues = a.Allows(entry.A) && g.Allows(entry.G);
            double share = corner.Shares?[index] ?? 1;
            sum = sum.Plus(
                share, isOwned || continues ? entry with { Normal = side.Normal } : new(a.Value, g.Value, side.Normal));
            isExact |= a.Is(entry.A) && g.Is(entry.G);
            (halfway, doubt) = (halfway + (share * g.Value), doubt + (Math.Abs(share) * (g.Error + g.Rounding)));
            nearest = continues ? Math.Min(nearest, g.Miss(entry.G)) : nearest;
        }

        // The derivative along the corner's normal follows from those along its sides'.
        bool isNotHalfway =
            corner.Shares is not null && first.A == 0 && Math.Abs(first.G - halfway) > Math.Max(doubt, 4 * nearest);
        return !(always || differ || isExact || isNotHalfway) ? null
            : corner.Shares is null ? sum.Normalised()
            : sum with { Normal = conditions[corner.Point].Normal };
    }

    /// <param name="Point">The caller's number.</param>
    /// <param name="Entries">The conditions given there.</param>
    /// <param name="Sides">Those with a flux.</param>
    /// <param name="Owners">For each side, the entry that was given along with it, or −1.</param>
    /// <param name="Shares">As the method of that name gives them.</param>
    private sealed record Corner(int Point, long[] Entries, Side[] Sides, long[] Owners, double[]? Shares);
}
