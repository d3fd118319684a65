using Motes.Lanes;

namespace Motes.Spatial;

/// <summary>Yields the runs of sorted points in the cells that a box touches. It skips empty rows of cells.</summary>
internal struct CellCursor
{
    private readonly long low, high;

    /// <summary>The present run.</summary>
    public int First, End;

    public CellCursor(in CellGrid grid, Vec3<Scalar64> from, Vec3<Scalar64> to) =>
        (low, high, First, End) = (grid.Key(from), grid.Key(to), 0, 0);

    /// <summary>For the points whose rounded distance from a centre may be within a radius.</summary>
    [MethodImpl(AggressiveInlining)]
    public static CellCursor Around(in CellGrid grid, Vec3<Scalar64> centre, double radius)
    {
        double reach = (radius * (1 + 1e-14)) + 1e-160;
        return new(
            grid, centre - new Vec3<Scalar64>(reach, reach, reach), centre + new Vec3<Scalar64>(reach, reach, reach));
    }

    [MethodImpl(AggressiveInlining)]
    public bool Next<TPoints>(in TPoints points)
        where TPoints : struct, ISortedPoints
    {
        long xMask = points.Grid.XMask, yMask = points.Grid.YMask;
        for (First = End; First < points.Count;)
        {
            long key = points.KeyAt(First), x = key & xMask, y = key & yMask, layer = key - x - y;
            if (key > high)
            {
                return false;
            }

            long wanted = key < low ? low
                : y < (low & yMask) ? layer + (low & (xMask | yMask))
                : y > (high & yMask) ? layer + (xMask | yMask) + 1 + (low & (xMask | yMask))
                : x < (low & xMask) ? key - x + (low & xMask)
                : x > (high & xMask) ? key - x + xMask + 1 + (low & xMask)
                : key;
            if (wanted == key)
            {
                long last = key - x + (high & xMask);
                End = First + 1;
                while (End < points.Count && points.KeyAt(End) <= last)
                {
                    End++;
                }

                return true;
            }

            First = Seek(points, wanted, First);
        }

        return false;
    }

    /// <summary>The first index after <paramref name="below"/> whose key is at least the one wanted.</summary>
    [MethodImpl(AggressiveInlining)]
    private static int Seek<TPoints>(in TPoints points, long wanted, int below)
        where TPoints : struct, ISortedPoints
    {
        int length = points.Count - below;
        if (below > 0)
        {
            int reach = 64;
            while (reach < length && reach < 1 << 28 && points.KeyAt(below + reach) < wanted)
            {
                reach *= 4;
            }

            length = reach < length && reach < 1 << 28 ? reach : length;
        }

        // With a mask, since a branch would be mispredicted.
        while (length > 1)
        {
            int half = length >> 1;
            below += half & (int)((points.KeyAt(below + half) - wanted) >> 63);
            length -= half;
        }

        return below + 1;
    }
}
