using Motes.Compute;
using Motes.Lanes;

namespace Motes.Spatial;

/// <summary>
/// The caller's points, as rows of two or three coordinates, seen in a power of two near their extent.
/// </summary>
internal sealed unsafe class Cloud
{
    private readonly double* rows;
    private readonly double scale = 1;

    public Cloud(int dimensions, int count, double* rows)
    {
        Require.That(dimensions is 2 or 3, "the number of dimensions", "2 or 3", dimensions);
        Require.AllFinite(rows, count, dimensions, "points");
        (Dimensions, Count) = (dimensions, count);
        this.rows = rows;
        (Vec3<Scalar64> low, Vec3<Scalar64> high) = CellList.Bounds(count, At);
        double extent = Math.Max((high - low).X.Value, Math.Max((high - low).Y.Value, (high - low).Z.Value));
        Require.That(extent is 0 or (> 1e-150 and < 1e150), "the extent of points", "from 1e-150 to 1e150", extent);
        Unit = extent > 0 ? Math.ScaleB(1, Math.ILogB(extent) + 1) : 1;
        scale = 1 / Unit;
    }

    public int Dimensions { get; }

    public int Count { get; }

    /// <summary>The unit of length. No two points differ by more along an axis.</summary>
    public double Unit { get; }

    public static int CountOf(ReadOnlySpan<double> points, int dimensions)
    {
        Require.That(dimensions is 2 or 3, "dimensions", "2 or 3", dimensions);
        Require.Length(points, points.Length / dimensions * dimensions, "points");
        return points.Length / dimensions;
    }

    public Vec3<Scalar64> At(int index) => Read(rows, index);

    /// <summary>A point of another array like this one.</summary>
    public Vec3<Scalar64> Read(double* others, long index)
    {
        double* row = others + (index * Dimensions);
        return scale * new Vec3<Scalar64>(row[0], row[1], Dimensions == 3 ? row[2] : 0);
    }

    /// <summary>
    /// Sorts the points into cells of the side given, or of one that holds a few of a typical point's kind.
    /// </summary>
    public CellList Sort(Workspace workspace, double? side = null)
    {
        CellList list = new(workspace, Count);
        list.Sort(At, Math.Clamp(side ?? TypicalSide(), 1e-100, 1));
        return list;
    }

    /// <summary>From the distance to the fourth neighbour within a sample.</summary>
    private double TypicalSide()
    {
        int size = Math.Min(Count, 2048);
        Vec3<Scalar64>[] sample =
            [.. Enumerable.Range(0, size).Select(i => At(size < Count ? CellList.Sample(i, Count) : i))];
        double[] found = new double[Math.Min(size, 15)];
        for (int i = 0; i < found.Length; i++)
        {
            Vec3<Scalar64> centre = sample[i * size / found.Length];
            Span<double> least = [1, 1, 1, 1, 1];
            foreach (Vec3<Scalar64> other in sample)
            {
                double square = Ball.SquareOf(other - centre);
                if (square < least[4])
                {
                    least[4] = square;
                    least.Sort();
                }
            }

            found[i] = Math.Sqrt(least[4]);
        }

        Array.Sort(found);
        return size < 5 ? 1 : 1.3 * found[found.Length / 2] * Math.Pow((double)size / Count, 1.0 / Dimensions);
    }
}
