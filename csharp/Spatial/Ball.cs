using Motes.Lanes;

namespace Motes.Spatial;

/// <summary>Yields the sorted points within a radius of a centre, the rim included, in their order.</summary>
internal struct Ball(in CellGrid grid, Vec3<Scalar64> centre, double radius)
{
    private readonly double radius2 = radius * radius;
    private CellCursor cursor = CellCursor.Around(grid, centre, radius);

    /// <summary>The present point.</summary>
    public int Index = -1;

    /// <summary>Its distance squared.</summary>
    public double Square;

    /// <summary>
    /// Summed axis by axis with no fused step, as SciPy's k-d tree does, so that both agree at a tie.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static double SquareOf(Vec3<Scalar64> d) => ((d.X * d.X) + (d.Y * d.Y) + (d.Z * d.Z)).Value;

    [MethodImpl(AggressiveInlining)]
    public bool Next<TPoints>(in TPoints points)
        where TPoints : struct, ISortedPoints
    {
        do
        {
            if (++Index >= cursor.End)
            {
                if (!cursor.Next(points))
                {
                    return false;
                }

                Index = cursor.First;
            }

            // A GPU's assembler fuses a product with the sum that takes it, unless something stands between the two.
            Vec3<Scalar64> d = points.PointAt(Index) - centre, squares = d * d;
            Square = Math.Max(squares.X.Value, 0) + Math.Max(squares.Y.Value, 0) + Math.Max(squares.Z.Value, 0);
        }
        while (Square > radius2);
        return true;
    }
}
