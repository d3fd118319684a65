using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>The points of a cloud's boundary, each with its nearest others. They are called nodes.</summary>
internal sealed unsafe class Surface
{
    private readonly ArenaArray<int> nodeOf, rows, near;
    private readonly ArenaArray<Vec3<Scalar64>> normals;
    private readonly HostPoints points;
    private readonly int rank;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="list">The sorted cloud.</param>
    /// <param name="dimensions">2 or 3.</param>
    /// <param name="normalOf">By the caller's number: of length 1, zero if unknown, or null in the interior.</param>
    public Surface(Workspace workspace, CellList list, int dimensions, Func<int, Vec3<Scalar64>?> normalOf)
    {
        List<int> found = [];
        nodeOf = workspace.Arena.AllocArray<int>(list.Points.Count);
        nodeOf.Span.Fill(-1);
        for (int row = 0; row < nodeOf.Length; row++)
        {
            if (normalOf(list.Order[row]) is not null)
            {
                found.Add(row);
            }
        }

        CellList own = new(workspace, found.Count);
        own.Sort(index => list.Points.PointAt(found[index]), 3 * list.Points.Grid.Side);
        (Count, Dimensions, points) = (found.Count, dimensions, own.Points);
        (rows, normals) = (workspace.Arena.AllocArray<int>(Count), workspace.Arena.AllocArray<Vec3<Scalar64>>(Count));
        for (int node = 0; node < Count; node++)
        {
            nodeOf[rows[node] = found[own.Order[node]]] = node;
            normals[node] = normalOf(list.Order[rows[node]])!.Value;
        }

        rank = Math.Clamp(Count - 1, 0, dimensions == 2 ? 10 : 20);
        near = workspace.Arena.AllocArray<int>(checked(Count * rank));
        workspace.Team.ForBlocks(rank > 0 ? Count : 0, 128, FindNear);
    }

    public int Count { get; }

    public int Dimensions { get; }

    /// <summary>−1 for a row in the interior.</summary>
    public int NodeOf(int row) => nodeOf[row];

    public int RowOf(int node) => rows[node];

    public Vec3<Scalar64> PointAt(int node) => points.PointAt(node);

    /// <summary>Zero if it is unknown.</summary>
    public Vec3<Scalar64> NormalAt(int node) => normals[node];

    /// <summary>The nearest first.</summary>
    public ReadOnlySpan<int> Near(int node) => near.Span.Slice(node * rank, rank);

    /// <summary>At most so many.</summary>
    public ReadOnlySpan<int> Near(int node, int most) => Near(node)[..Math.Min(rank, most)];

    /// <summary>The distance to the second nearest node, since the first may be on a crack's other face.</summary>
    public double Spacing(int node) => rank < 2 ? 0 : (PointAt(Near(node)[1]) - PointAt(node)).Length();

    /// <summary>The connected pieces that some of the nodes form.</summary>
    public IEnumerable<int[]> Pieces(Func<int, bool> belongs)
    {
        DisjointSets sets = new(Count);
        int[] members = [.. Enumerable.Range(0, Count).Where(belongs)];
        foreach (int node in members)
        {
            foreach (int other in Near(node))
            {
                if ((PointAt(other) - PointAt(node)).Length() <= 2 * Spacing(node) && belongs(other))
                {
                    sets.Join(node, other);
                }
            }
        }

        return members.GroupBy(sets.Root).Select(piece => piece.ToArray());
    }

    private void FindNear(int first, int end)
    {
        (Neighbourhood ball, double guess) = (new(points), points.Grid.Side);
        for (int node = first; node < end; node++)
        {
            ball.MoveTo(node);
            (double searched, _, double last) = Nearest.Find(ball, rank, guess);
            ball.Resize(searched, Math.Min(searched, 1.000001 * last));
            guess = Math.Max(1.1 * last, 1e-100);

            // The lowest bits of a square give way to its place, which settles ties.
            Span<long> keys = MemoryMarshal.Cast<double, long>(ball.Squares);
            for (int k = 0; k < keys.Length; k++)
            {
                keys[k] = (keys[k] & ~0xFFFFFFL) | (k & 0xFFFFFFL);
            }

            keys.Sort();
            for (int k = 0; k < rank; k++)
            {
                near[(node * rank) + k] = ball.Indices[(int)(keys[k] & 0xFFFFFF)];
            }
        }
    }
}
