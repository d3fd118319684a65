using Motes.Lanes;

namespace Motes.Spatial;

/// <summary>
/// The points of a <see cref="Ball"/> as a list, which one thread of the CPU fills with no branch on a point's fate.
/// </summary>
internal sealed class BallList
{
    private int[] indices = new int[256];
    private double[] squares = new double[256];

    public int Count { get; private set; }

    public Span<int> Indices => indices.AsSpan(0, Count);

    public Span<double> Squares => squares.AsSpan(0, Count);

    public void Find(in HostPoints points, Vec3<Scalar64> centre, double radius, int leftOut = -1) =>
        Find(points, CellCursor.Around(points.Grid, centre, radius), centre, radius, leftOut);

    /// <summary>Lists only those points of the ball that lie in the cells of a cursor.</summary>
    [MethodImpl(AggressiveOptimization)]
    public unsafe void Find(in HostPoints points, CellCursor cursor, Vec3<Scalar64> centre, double radius, int leftOut)
    {
        nint count = 0;
        double radius2 = radius * radius;
        while (cursor.Next(points))
        {
            if (count + cursor.End - cursor.First > indices.Length)
            {
                Array.Resize(ref indices, (int)Math.Min(2 * (count + cursor.End - cursor.First), points.Count));
                Array.Resize(ref squares, indices.Length);
            }

            fixed (int* index = indices)
            fixed (double* square = squares)
            {
                for (int i = cursor.First, end = cursor.End; i < end; i++)
                {
                    double found = Ball.SquareOf(points.PointAt(i) - centre);
                    (index[count], square[count]) = (i, found);
                    count += (found <= radius2 ? 1 : 0) & (i != leftOut ? 1 : 0);
                }
            }
        }

        Count = (int)count;
    }

    public void Clear() => Count = 0;

    /// <summary>Drops the entries whose squares have been set to infinity.</summary>
    public void Compact() => Narrow(1e150);

    /// <summary>Drops what is beyond a smaller radius.</summary>
    public void Narrow(double radius)
    {
        int count = 0;
        for (int k = 0; k < Count; k++)
        {
            (indices[count], squares[count]) = (indices[k], squares[k]);
            count += squares[k] <= radius * radius ? 1 : 0;
        }

        Count = count;
    }
}
