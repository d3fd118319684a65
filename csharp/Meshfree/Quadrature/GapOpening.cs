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

    // These are in spacings, and were chosen by trial. In one attempt the boundary moves by the first, within the
    // second of a misfit. The interior points within the third of a point that moves are left out.
    private const double Shift = 0.25, Reach = 1.5, Clearance = 0.7;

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
            if (interior.Misfits.Count == 0)
            {
                break;
            }

            opening.Open(interior, delaunay.Duplicates);
        }

        return best!;
    }

    private void Open(Interior interior, List<(int Point, int Twin)> duplicates)
    {
        Dictionary<int, HashSet<int>> neighbours = NeighboursOfBoundary(interior, duplicates);
        Dictionary<int, double> spacings = neighbours.ToDictionary(each => each.Key, each => Spacing(each.Key, each.Value));
        SortedSet<int> moving = [];
        foreach (int misfit in interior.Misfits)
        {
            if (normals[misfit].IsZero())
            {
                isLeftOut[misfit] = true;
            }
            else if (neighbours.TryGetValue(misfit, out HashSet<int>? near))
            {
                moving.Add(misfit);
                moving.UnionWith(near.Where(
                    other => neighbours.ContainsKey(other) && Distance(misfit, other) < Reach * spacings[misfit]));
            }
        }

        foreach (int point in moving)
        {
            foreach (int other in neighbours[point].Where(other => normals[other].IsZero()))
            {
                isLeftOut[other] |= Distance(point, other) < Clearance * spacings[point];
            }
        }

        foreach (int point in moving)
        {
            places[point] -= Shift * spacings[point] * normals[point];
        }
    }

    /// <summary>The points that each point of the boundary is joined to. A duplicate shares those of its twin.</summary>
    private Dictionary<int, HashSet<int>> NeighboursOfBoundary(Interior interior, List<(int Point, int Twin)> duplicates)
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
                neighbours[point] = [.. near];
            }
        }

        return neighbours;
    }

    /// <summary>The median distance from a point to its neighbours, among which it is itself.</summary>
    private double Spacing(int point, HashSet<int> near) =>
        near.Select(other => Distance(point, other)).Order().ElementAt(near.Count / 2);

    private double Distance(int point, int other) => (places[point] - places[other]).Length();
}
