using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// The Delaunay triangulation of points in the plane or in space, by the method of Bowyer and Watson. It begins with
/// one huge simplex, whose <em>far corners</em> are numbered after the points. Each new point removes a
/// <em>cavity</em>, the simplices whose circumspheres hold it, and is joined to the cavity's faces. The cavity grows
/// until the point clearly sees all those faces, so every simplex has a positive volume whatever rounding does.
/// </summary>
/// <remarks>Face number i of a simplex is the one opposite its corner number i.</remarks>
internal sealed class Delaunay
{
    /// <summary>Stands for a simplex or a point that does not exist.</summary>
    public const int None = -1;

    // The far corners are this far away. Nearer ones would be joined to interior points that are very close to a flat
    // boundary, and farther ones would cost the tests more digits.
    private const double Far = 1e4;

    // Two points are at the same place if the square of their distance is below this, which allows for rounding.
    private const double SamePlace = 1e-26;

    // Ctrl-C is looked for after this many points.
    private const int PointsPerPoll = 4096;

    private readonly Vec3<Scalar64>[] points;
    private readonly List<int> corners = [], neighbours = [], unused = [], cavity = [];

    // For each simplex, the last point whose cavity it was in.
    private readonly List<int> cavityOf = [];
    private readonly List<(int Old, int Face, int New)> rim = [];
    private int latest;

    /// <summary>Triangulates the chosen ones of some points, whose coordinates are between −1 and 1.</summary>
    public Delaunay(Workspace workspace, int dimensions, Vec3<Scalar64>[] places, int[] chosen)
    {
        Width = dimensions + 1;
        PointCount = places.Length;
        Vec3<Scalar64>[] farCorners = dimensions == 2
            ? [new(-Far, -Far, 0), new(Far, -Far, 0), new(0, Far, 0)]
            : [new(-Far, -Far, -Far), new(Far, Far, -Far), new(-Far, Far, Far), new(Far, -Far, Far)];
        points = [.. places, .. farCorners];
        int first = NewSimplex();
        for (int corner = 0; corner < Width; corner++)
        {
            CornersOf(first)[corner] = PointCount + corner;
        }

        InsertionOrder.Sort(chosen, places, dimensions);
        foreach (int[] chunk in chosen.Chunk(PointsPerPoll))
        {
            Array.ForEach(chunk, Insert);
            workspace.Meter.Add(0);
        }
    }

    /// <summary>The number of corners of a simplex.</summary>
    public int Width { get; }

    public int PointCount { get; }

    /// <summary>All simplices have numbers below this.</summary>
    public int Capacity => cavityOf.Count;

    /// <summary>Each point that was left out because another was at its place, with that other point.</summary>
    public List<(int Point, int Twin)> Duplicates { get; } = [];

    [MethodImpl(AggressiveInlining)]
    public Span<int> CornersOf(int simplex) => CollectionsMarshal.AsSpan(corners).Slice(simplex * Width, Width);

    [MethodImpl(AggressiveInlining)]
    public Span<int> NeighboursOf(int simplex) => CollectionsMarshal.AsSpan(neighbours).Slice(simplex * Width, Width);

    /// <summary>Whether a number is that of a simplex, and that simplex has no far corner.</summary>
    public bool IsFinite(int simplex) => !CornersOf(simplex).ContainsAnyExceptInRange(0, PointCount - 1);

    [MethodImpl(AggressiveInlining)]
    public void ReadCorners(int simplex, Span<Vec3<Scalar64>> places)
    {
        Span<int> own = CornersOf(simplex);
        for (int corner = 0; corner < own.Length; corner++)
        {
            places[corner] = points[own[corner]];
        }
    }

    private void Insert(int point)
    {
        int start = Locate(point);
        if (start == None)
        {
            return;
        }

        foreach (int corner in CornersOf(start))
        {
            if ((points[corner] - points[point]).LengthSquared.Value < SamePlace)
            {
                Duplicates.Add((point, corner));
                return;
            }
        }

        if (TryFindCavity(point, start))
        {
            FillCavity(point);
        }
    }

    /// <summary>Walks from the latest simplex to one that holds a point. Gives none if the walk does not end.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int Locate(int point)
    {
        int simplex = latest;
        int previous = None;
        for (int step = 0; step <= Capacity; step++)
        {
            int next = None;
            for (int turn = 0; turn < Width && next == None; turn++)
            {
                // The face that is tried first changes from step to step, so that the walk does not go in circles.
                int face = (turn + step + (step / Width)) % Width;
                int neighbour = NeighboursOf(simplex)[face];
                if (neighbour != previous && SideOf(simplex, face, point) < 0)
                {
                    next = neighbour;
                }
            }

            if (next == None)
            {
                return simplex;
            }

            previous = simplex;
            simplex = next;
        }

        return None;
    }

    /// <summary>Gives 1 for a point on the inner side of a face, −1 beyond the face, and 0 on it.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int SideOf(int simplex, int face, int point)
    {
        Span<Vec3<Scalar64>> places = [default, default, default, default];
        ReadCorners(simplex, places);
        places[face] = points[point];
        return Predicates.Orientation(places[..Width], face);
    }

    [MethodImpl(AggressiveOptimization)]
    private bool TryFindCavity(int point, int start)
    {
        Span<Vec3<Scalar64>> places = stackalloc Vec3<Scalar64>[Width];
        cavity.Clear();
        cavity.Add(start);
        cavityOf[start] = point;
        for (int index = 0; index < cavity.Count; index++)
        {
            int simplex = cavity[index];
            for (int face = 0; face < Width; face++)
            {
                int neighbour = NeighboursOf(simplex)[face];
                if (neighbour == None)
                {
                    if (SideOf(simplex, face, point) <= 0)
                    {
                        return false;
                    }
                }
                else if (cavityOf[neighbour] != point)
                {
                    ReadCorners(neighbour, places);
                    if (Predicates.IsInCircumsphere(places, points[point]) || SideOf(simplex, face, point) <= 0)
                    {
                        cavityOf[neighbour] = point;
                        cavity.Add(neighbour);
                    }
                }
            }
        }

        return true;
    }

    [MethodImpl(AggressiveOptimization)]
    private void FillCavity(int point)
    {
        rim.Clear();
        foreach (int old in cavity)
        {
            for (int face = 0; face < Width; face++)
            {
                int outer = NeighboursOf(old)[face];
                if (outer == None || cavityOf[outer] != point)
                {
                    rim.Add((old, face, JoinToFace(point, old, face)));
                }
            }
        }

        foreach ((int old, int face, int added) in rim)
        {
            for (int side = 0; side < Width; side++)
            {
                if (side != face)
                {
                    NeighboursOf(added)[side] = NextAround(point, old, side, CornersOf(old)[face]);
                }
            }
        }

        foreach (int old in cavity)
        {
            CornersOf(old).Fill(None);
            unused.Add(old);
        }
    }

    /// <summary>Adds the simplex of a point and a face of its cavity. The old simplex is left pointing to it.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int JoinToFace(int point, int old, int face)
    {
        latest = NewSimplex();
        CornersOf(old).CopyTo(CornersOf(latest));
        CornersOf(latest)[face] = point;
        int outer = NeighboursOf(old)[face];
        NeighboursOf(latest)[face] = outer;
        NeighboursOf(old)[face] = latest;
        if (outer != None)
        {
            NeighboursOf(outer).Replace(old, latest);
        }

        return latest;
    }

    /// <summary>
    /// Turns through the cavity about an edge of its rim, or in the plane about a point, until it meets a new simplex.
    /// The edge is what remains of the first simplex without the corner at <paramref name="face"/> and the point
    /// <paramref name="ahead"/>.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private int NextAround(int point, int simplex, int face, int ahead)
    {
        int next = NeighboursOf(simplex)[face];
        while (cavityOf[next] == point)
        {
            face = CornersOf(next).IndexOf(ahead);
            ahead = CornersOf(next)[NeighboursOf(next).IndexOf(simplex)];
            simplex = next;
            next = NeighboursOf(simplex)[face];
        }

        return next;
    }

    [MethodImpl(AggressiveOptimization)]
    private int NewSimplex()
    {
        if (unused.Count > 0)
        {
            int reused = unused[^1];
            unused.RemoveAt(unused.Count - 1);
            cavityOf[reused] = None;
            return reused;
        }

        for (int corner = 0; corner < Width; corner++)
        {
            corners.Add(None);
            neighbours.Add(None);
        }

        cavityOf.Add(None);
        return cavityOf.Count - 1;
    }
}
