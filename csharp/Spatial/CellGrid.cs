using Motes.Lanes;

namespace Motes.Spatial;

/// <summary>
/// Cells whose keys run along x, then y, then z. Only cells that hold points exist, so empty space costs nothing.
/// Coordinates beyond the last cell count as in it, which makes a search slower but no less right.
/// </summary>
/// <param name="Origin">The first cell's corner.</param>
/// <param name="Side">A cell's side along y and z. Along x it is shorter, which is free and spares candidates.</param>
/// <param name="YShift">The bits of a key below those of y.</param>
/// <param name="ZShift">Likewise for z.</param>
/// <param name="Bits">All of a key's bits.</param>
internal readonly record struct CellGrid(Vec3<Scalar64> Origin, double Side, int YShift, int ZShift, int Bits)
{
    private const int Finer = 4;

    public long XMask => (1L << YShift) - 1;

    public long YMask => (1L << ZShift) - 1 - XMask;

    /// <summary>Cells over a box, or where that would take too many bits, about a point in it.</summary>
    public static CellGrid Over(Vec3<Scalar64> low, Vec3<Scalar64> high, Vec3<Scalar64> middle, double side)
    {
        int most = high.Z.Value > low.Z.Value ? 20 : 30;
        (double x, int xBits) = Along(low.X.Value, high.X.Value, middle.X.Value, side / Finer, most + 2);
        (double y, int yBits) = Along(low.Y.Value, high.Y.Value, middle.Y.Value, side, most);
        (double z, int zBits) = Along(low.Z.Value, high.Z.Value, middle.Z.Value, side, most);
        return new(new(x, y, z), side, xBits, xBits + yBits, xBits + yBits + zBits);

        // The odd offset keeps a lattice's lines off the cells' edges, where rounding would scatter them.
        static (double, int) Along(double low, double high, double middle, double side, int most)
        {
            double cells = (high - low) / side;
            return cells + 1 < 1L << most
                ? (low - (0.2371 * side), cells == 0 ? 0 : (int)long.Log2((long)cells + 1) + 1)
                : (Math.Max(low, middle - (side * (1L << (most - 1)))), most);
        }
    }

    /// <summary>Never falls as a coordinate grows.</summary>
    [MethodImpl(AggressiveInlining)]
    public long Key(Vec3<Scalar64> point)
    {
        Vec3<Scalar64> cells = (1 / Side) * (point - Origin);
        return Cell(Finer * cells.X.Value, YShift) | (Cell(cells.Y.Value, ZShift - YShift) << YShift) |
            (Cell(cells.Z.Value, Bits - ZShift) << ZShift);
    }

    [MethodImpl(AggressiveInlining)]
    private static long Cell(double cells, int bits)
    {
        double last = (1L << bits) - 1;
        return (long)(cells > 0 ? (cells < last ? cells : last) : 0);
    }
}
