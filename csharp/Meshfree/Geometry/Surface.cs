using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Holds the points of a cloud's boundary, which are called nodes, with their normals. A cloud has no mesh to say which
/// nodes are adjacent, so each node gets a list of its nearest others, from a cell list of the nodes alone.
/// </summary>
internal sealed unsafe class Surface
{
    // Each node lists this many others. The numbers were chosen by trial: the lists have to reach a few nodes along
    // each side of a corner, and longer ones cost time and memory.
    private const int NearInPlane = 10, NearInSpace = 20;

    // The nodes fill only a curve or a sheet, so their cells are this many times as wide as the cloud's. The factor
    // was chosen by trial, and affects only the speed, as does the number of nodes in one thread's task.
    private const int CellWidening = 3, NodesPerTask = 128;

    // Two nodes are connected if they are within this many spacings. It was chosen by trial, to bridge an uneven
    // spacing but not the distance between two holes.
    private const double ConnectedSpacings = 2;

    // A sort key is a squared distance whose lowest bits have been replaced by a place in a list.
    private const long PlaceBits = 0xFFFFFF;

    private readonly ArenaArray<int> nodeOf, rows, near;
    private readonly ArenaArray<Vec3<Scalar64>> normals;
    private readonly HostPoints points;
    private readonly int nearCount;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="list">The sorted cloud.</param>
    /// <param name="dimensions">The number of dimensions, 2 or 3.</param>
    /// <param name="normalOf">Gives a point's unit normal, or zero if that is unknown, or null in the interior.</param>
    public Surface(Workspace workspace, CellList list, int dimensions, Func<int, Vec3<Scalar64>?> normalOf)
    {
        List<int> boundaryRows = BoundaryRows(list, normalOf);
        Count = boundaryRows.Count;
        Dimensions = dimensions;
        CellList sortedNodes = new(workspace, Count);
        sortedNodes.Sort(index => list.Points.PointAt(boundaryRows[index]), CellWidening * list.Points.Grid.Side);
        points = sortedNodes.Points;

        nodeOf = workspace.Arena.AllocArray<int>(list.Points.Count);
        nodeOf.Span.Fill(-1);
        rows = workspace.Arena.AllocArray<int>(Count);
        normals = workspace.Arena.AllocArray<Vec3<Scalar64>>(Count);
        for (int node = 0; node < Count; node++)
        {
            int row = boundaryRows[sortedNodes.Order[node]];
            rows[node] = row;
            nodeOf[row] = node;
            normals[node] = normalOf(list.Order[row])!.Value;
        }

        nearCount = Math.Clamp(Count - 1, 0, dimensions == 2 ? NearInPlane : NearInSpace);
        near = workspace.Arena.AllocArray<int>(checked(Count * nearCount));
        workspace.Team.ForBlocks(nearCount > 0 ? Count : 0, NodesPerTask, FindNear);
    }

    public int Count { get; }

    public int Dimensions { get; }

    /// <summary>The nodes alone, sorted for searches.</summary>
    public HostPoints Points => points;

    /// <summary>A row's node, or −1 for a row in the interior.</summary>
    public int NodeOf(int row) => nodeOf[row];

    public int RowOf(int node) => rows[node];

    public Vec3<Scalar64> PointAt(int node) => points.PointAt(node);

    /// <summary>A node's outward unit normal, or zero if that is unknown.</summary>
    public Vec3<Scalar64> NormalAt(int node) => normals[node];

    /// <summary>The nodes near a node, with the nearest first.</summary>
    public ReadOnlySpan<int> Near(int node) => near.Span.Slice(node * nearCount, nearCount);

    /// <summary>At most the given number of the nodes near a node, with the nearest first.</summary>
    public ReadOnlySpan<int> Near(int node, int most) => Near(node)[..Math.Min(nearCount, most)];

    /// <summary>The distance to the second nearest node, since the first may be on a crack's other face.</summary>
    public double Spacing(int node) => nearCount < 2 ? 0 : (PointAt(Near(node)[1]) - PointAt(node)).Length();

    /// <summary>The connected pieces that the chosen nodes form.</summary>
    public IEnumerable<int[]> Pieces(Func<int, bool> isChosen)
    {
        DisjointSets sets = new(Count);
        int[] members = [.. Enumerable.Range(0, Count).Where(isChosen)];
        foreach (int node in members)
        {
            foreach (int other in Near(node))
            {
                if ((PointAt(other) - PointAt(node)).Length() <= ConnectedSpacings * Spacing(node) && isChosen(other))
                {
                    sets.Join(node, other);
                }
            }
        }

        return members.GroupBy(sets.Root).Select(piece => piece.ToArray());
    }

    private static List<int> BoundaryRows(CellList list, Func<int, Vec3<Scalar64>?> normalOf)
    {
        List<int> found = [];
        for (int row = 0; row < list.Points.Count; row++)
        {
            if (normalOf(list.Order[row]) is not null)
            {
                found.Add(row);
            }
        }

        return found;
    }

    private void FindNear(int first, int end)
    {
        Neighbourhood ball = new(points);
        double guess = points.Grid.Side;
        for (int node = first; node < end; node++)
        {
            ball.MoveTo(node);
            double farthest = Nearest.Keep(ball, nearCount, guess);
            guess = Math.Max(Nearest.GuessMargin * farthest, Nearest.LeastGuess);

            // Positive doubles sort as their bits do. The place within each key settles ties, and is read back below.
            Span<long> keys = MemoryMarshal.Cast<double, long>(ball.Squares);
            for (int k = 0; k < keys.Length; k++)
            {
                keys[k] = (keys[k] & ~PlaceBits) | (k & PlaceBits);
            }

            keys.Sort();
            for (int k = 0; k < nearCount; k++)
            {
                near[(node * nearCount) + k] = ball.Indices[(int)(keys[k] & PlaceBits)];
            }
        }
    }
}
