using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Finds the cell of a mesh that holds a place, or lies nearest to it. It is a binary tree of boxes. A leaf's box holds
/// the cells around one row, and successive rows lie close together. Node n has the children 2n and 2n + 1.
/// </summary>
internal sealed class CellTree
{
    private readonly SimplexMesh mesh;
    private readonly ArenaArray<(Vec3<Scalar64> Low, Vec3<Scalar64> High)> boxes;

    [MethodImpl(AggressiveOptimization)]
    public CellTree(Arena arena, SimplexMesh mesh)
    {
        this.mesh = mesh;
        boxes = arena.AllocArray<(Vec3<Scalar64>, Vec3<Scalar64>)>(checked(2 * mesh.RowCount));
        for (int row = 0; row < mesh.RowCount; row++)
        {
            Vec3<Scalar64> low = mesh.PointAt(row);
            Vec3<Scalar64> high = low;
            foreach (int other in mesh.NeighboursOf(row))
            {
                low = Least(low, mesh.PointAt(other));
                high = Greatest(high, mesh.PointAt(other));
            }

            boxes[mesh.RowCount + row] = (low, high);
        }

        for (int node = mesh.RowCount - 1; node > 0; node--)
        {
            boxes[node].Low = Least(boxes[2 * node].Low, boxes[(2 * node) + 1].Low);
            boxes[node].High = Greatest(boxes[2 * node].High, boxes[(2 * node) + 1].High);
        }
    }

    /// <summary>
    /// The nearest cell and its distance, which is 0 within it. The cell is −1 if all are too far to tell.
    /// </summary>
    public (int Cell, double Distance) Find(Vec3<Scalar64> place)
    {
        (int Cell, double Distance) best = (-1, double.PositiveInfinity);
        Search(1, place, ref best);
        return best;
    }

    /// <summary>
    /// Writes the barycentric coordinates of a place, or of a point of the cell close to it if it lies outside. Returns
    /// the offset from that point to the place.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public Vec3<Scalar64> Project(int cell, Vec3<Scalar64> place, Span<double> weights)
    {
        ReadOnlySpan<int> rows = mesh.CornersOf(cell);
        Simplex shape = mesh.ShapeOf(cell);
        Vec3<Scalar64> offset = place - mesh.PointAt(rows[0]);
        double total = 0;
        bool isInside = true;
        for (int corner = 0; corner < rows.Length; corner++)
        {
            double weight = (corner == 0 ? 1 : 0) + shape.Gradients[corner].Dot(offset);
            isInside &= weight >= 0;
            weights[corner] = Math.Max(weight, 0);
            total += weights[corner];
        }

        for (int corner = 0; corner < rows.Length; corner++)
        {
            weights[corner] /= total;
            offset -= weights[corner] * (mesh.PointAt(rows[corner]) - mesh.PointAt(rows[0]));
        }

        return isInside ? default : offset;
    }

    private static Vec3<Scalar64> Least(Vec3<Scalar64> a, Vec3<Scalar64> b) =>
        new(Math.Min(a.X.Value, b.X.Value), Math.Min(a.Y.Value, b.Y.Value), Math.Min(a.Z.Value, b.Z.Value));

    private static Vec3<Scalar64> Greatest(Vec3<Scalar64> a, Vec3<Scalar64> b) =>
        new(Math.Max(a.X.Value, b.X.Value), Math.Max(a.Y.Value, b.Y.Value), Math.Max(a.Z.Value, b.Z.Value));

    private double DistanceTo(int node, Vec3<Scalar64> place) =>
        (place - Greatest(boxes[node].Low, Least(place, boxes[node].High))).Length();

    [MethodImpl(AggressiveOptimization)]
    private void Search(int node, Vec3<Scalar64> place, ref (int Cell, double Distance) best)
    {
        if (node >= mesh.RowCount)
        {
            SearchAround(node - mesh.RowCount, place, ref best);
            return;
        }

        Span<double> distances = [DistanceTo(2 * node, place), DistanceTo((2 * node) + 1, place)];
        int nearer = distances[0] <= distances[1] ? 0 : 1;
        foreach (int child in (ReadOnlySpan<int>)[nearer, 1 - nearer])
        {
            if (distances[child] < best.Distance)
            {
                Search((2 * node) + child, place, ref best);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void SearchAround(int row, Vec3<Scalar64> place, ref (int Cell, double Distance) best)
    {
        Span<double> weights = stackalloc double[Simplex.MostCorners];
        foreach (int cell in mesh.CellsAround[row])
        {
            // Each cell is tried only from its first corner.
            double distance = mesh.CornersOf(cell)[0] == row ? Project(cell, place, weights).Length() : double.NaN;
            if (distance < best.Distance)
            {
                best = (cell, distance);
            }
        }
    }
}
