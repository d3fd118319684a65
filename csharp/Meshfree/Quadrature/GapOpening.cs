using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Triangulates a cloud so that no simplex crosses its boundary. A Delaunay simplex may reach across a crack, or a gap
/// that is narrower than the spacing. So the boundary's points about each misfit are moved inward, which opens the gap,
/// the interior points in their way are left out, and the cloud is triangulated again. The moved points decide only
/// which points are joined. Every length and volume is taken from the true points.
/// </summary>
internal sealed class GapOpening
{
    // No more triangulations than this are tried, since the boundary has by then moved by more than a spacing.
    private const int MostAttempts = 6;

    // These are in spacings, and were chosen by trial. In one attempt the walls of a gap move by the first, within the
    // second of a misfit. The interior points within the third of those walls are left out, and that distance grows by
    // the shift with each attempt.
    private const double Shift = 0.25, Reach = 1.5, Clearance = 0.7;

    // Two points face each other if their normals differ by more than this. They differ by 2 across a gap, by about 1
    // where it ends in a corner of the domain, and by 0.77 between a reentrant right angle and its side.
    private const double Opposed = 0.9;

    // The walls of a crack may overlap by this many spacings, which allows for rounding and for a curved crack.
    private const double Overlap = 0.05;

    private readonly int width;
    private readonly Vec3<Scalar64>[] places, normals;
    private readonly bool[] isLeftOut;

    private GapOpening(int dimensions, Vec3<Scalar64>[] places, Vec3<Scalar64>[] normals)
    {
        width = dimensions + 1;
        this.places = [.. places];
        this.normals = normals;
        isLeftOut = new bool[places.Length];
    }

    /// <summary>Gives the attempt with the fewest misfits.</summary>
    public static Interior Triangulate(
        Workspace workspace, int dimensions, Vec3<Scalar64>[] places, Vec3<Scalar64>[] normals)
    {
        GapOpening opening = new(dimensions, places, normals);
        Interior? best = null;
        for (int attempt = 0; attempt < MostAttempts; attempt++)
        {
            int[] chosen = [.. Enumerable.Range(0, places.Length).Where(point => !opening.isLeftOut[point])];
            Delaunay delaunay = new(workspace, dimensions, opening.places, chosen);
            Interior interior = new(delaunay, normals);
            best = best is null || interior.Misfits.Count < best.Misfits.Count ? interior : best;
            if (interior.Misfits.Count == 0 || !opening.TryOpen(interior, delaunay.Duplicates, attempt))
            {
                break;
            }
        }

        return best!;
    }

    /// <summary>Says whether anything could be changed.</summary>
    private bool TryOpen(Interior interior, List<(int Point, int Twin)> duplicates, int attempt)
    {
        Dictionary<int, HashSet<int>> neighbours = NeighboursOfBoundary(interior, duplicates);
        List<int> inTheWay = [.. interior.Misfits.Where(point => normals[point].IsZero())];
        SortedSet<int> walls = [];
        foreach (int misfit in interior.Misfits.Where(neighbours.ContainsKey))
        {
            double reach = Reach * Spacing(misfit, neighbours[misfit]);
            walls.UnionWith(neighbours[misfit].Where(
                other => neighbours.ContainsKey(other) && Distance(misfit, other) <= reach));
        }

        List<(int Point, Vec3<Scalar64> Step)> moves = [];
        foreach (int point in walls)
        {
            double spacing = Spacing(point, neighbours[point]);
            double clearance = (Clearance + (attempt * Shift)) * spacing;
            inTheWay.AddRange(
                neighbours[point].Where(other => normals[other].IsZero() && Distance(point, other) < clearance));
            IEnumerable<int> nearby =
                neighbours[point].Where(neighbours.ContainsKey).SelectMany(each => neighbours[each]);
            if (FindOpposite(point, nearby, spacing) is int opposite)
            {
                moves.Add((point, Shift * spacing * Away(point, opposite)));
            }
        }

        inTheWay.ForEach(point => isLeftOut[point] = true);
        moves.ForEach(move => places[move.Point] += move.Step);
        return inTheWay.Count + moves.Count > 0;
    }

    /// <summary>The nearest of some points that faces a point across a gap, if any does.</summary>
    private int? FindOpposite(int point, IEnumerable<int> nearby, double spacing)
    {
        return nearby
            .Where(other => !normals[other].IsZero() && (normals[other] - normals[point]).Length() > Opposed)
            .Where(other => (places[point] - places[other]).Dot(Away(point, other)) > -Overlap * spacing)
            .Select(other => (int?)other)
            .MinBy(other => (Distance(point, other!.Value), other));
    }

    /// <summary>
    /// The direction in which a point backs away from the opposite wall. Where a gap meets a face of the domain, that
    /// face's part of the two normals cancels, so the face stays flat.
    /// </summary>
    private Vec3<Scalar64> Away(int point, int opposite) => (normals[opposite] - normals[point]).Unit();

    /// <summary>The points that each point of the boundary is joined to. A duplicate shares its twin's.</summary>
    private Dictionary<int, HashSet<int>> NeighboursOfBoundary(
        Interior interior, List<(int Point, int Twin)> duplicates)
    {
        Dictionary<int, HashSet<int>> neighbours = [];
        Span<int> simplices = CollectionsMarshal.AsSpan(interior.Simplices);
        for (int place = 0; place < simplices.Length; place++)
        {
            int point = simplices[place];
            if (normals[point].IsZero())
            {
                continue;
            }

            neighbours.TryAdd(point, []);
            foreach (int other in simplices.Slice(place - (place % width), width))
            {
                neighbours[point].Add(other);
            }
        }

        foreach ((int point, int twin) in duplicates)
        {
            if (!normals[point].IsZero() && neighbours.TryGetValue(twin, out HashSet<int>? near))
            {
                near.Add(point);
                neighbours[point] = near;
            }
        }

        return neighbours;
    }

    /// <summary>The median distance from a point to its neighbours, among which it is itself.</summary>
    private double Spacing(int point, HashSet<int> near) =>
        near.Select(other => Distance(point, other)).Order().ElementAt(near.Count / 2);

    private double Distance(int point, int other) => (places[point] - places[other]).Length();
}
