using Motes.Compute;
using Motes.Lanes;

namespace Motes.Spatial;

/// <summary>
/// A cell list: points of the plane or of space, radix-sorted by cell, for finding neighbours. It can be sorted again
/// and again. Points in one cell keep their order.
/// </summary>
internal sealed unsafe class CellList(Workspace workspace, int count)
{
    private const int DigitBits = 11;

    private readonly Vec3<Scalar64>* sorted = workspace.Arena.Alloc<Vec3<Scalar64>>(count);
    private long* keys = workspace.Arena.Alloc<long>(count), spareKeys = workspace.Arena.Alloc<long>(count);
    private int* spareOrder = workspace.Arena.Alloc<int>(count);

    public delegate Vec3<Scalar64> Source(int index);

    public HostPoints Points { get; private set; }

    /// <summary>The same on the workspace's GPU, if it has one.</summary>
    public GpuPoints OnGpu { get; private set; }

    /// <summary>Each sorted point's index among those given.</summary>
    public int* Order { get; private set; } = workspace.Arena.Alloc<int>(count);

    public static (Vec3<Scalar64> Low, Vec3<Scalar64> High) Bounds(int count, Source point)
    {
        Vec3<Scalar64> low = count == 0 ? default : point(0), high = low;
        for (int i = 1; i < count; i++)
        {
            Vec3<Scalar64> p = point(i);
            low = new(LaneMath.Min(low.X, p.X), LaneMath.Min(low.Y, p.Y), LaneMath.Min(low.Z, p.Z));
            high = new(LaneMath.Max(high.X, p.X), LaneMath.Max(high.Y, p.Y), LaneMath.Max(high.Z, p.Z));
        }

        return (low, high);
    }

    /// <summary>The number of the <paramref name="draw"/>th of some points that are spread over all.</summary>
    public static int Sample(int draw, int count) => (int)(count * ((draw + 1) * 0.6180339887498949 % 1));

    public void Sort(Source point, double side)
    {
        (Vec3<Scalar64> low, Vec3<Scalar64> high) = Bounds(count, point);
        Vec3<Scalar64>[] few = [.. Enumerable.Range(0, Math.Min(count, 9)).Select(draw => point(Sample(draw, count)))];
        Vec3<Scalar64> middle = count == 0 ? default : new(Median(p => p.X), Median(p => p.Y), Median(p => p.Z));
        CellGrid grid = CellGrid.Over(low, high, middle, side);
        if (workspace.Gpu is null || count == 0)
        {
            workspace.Team.ForBlocks(count, HostArray.Block, (first, end) =>
            {
                for (int i = first; i < end; i++)
                {
                    (keys[i], Order[i]) = (grid.Key(point(i)), i);
                }
            });
            SortByDigits(grid.Bits);
        }
        else
        {
            Gather(point);
            OnGpu = GpuSort.Run(workspace, grid, new(sorted, count), new(keys, count), new(Order, count));
        }

        for (int i = 1; Checks.AreOn && i < count; i++)
        {
            Checks.Assert(keys[i - 1] < keys[i] || (keys[i - 1] == keys[i] && Order[i - 1] < Order[i]));
        }

        Checks.Assert(!Checks.AreOn || Checks.IsPermutation(new(Order, count)));
        Gather(i => point(Order[i]));
        Points = new(count, grid, keys, sorted);

        double Median(Func<Vec3<Scalar64>, Scalar64> axis) =>
            few.Select(p => axis(p).Value).Order().ElementAt(few.Length / 2);
    }

    private void Gather(Source point) => workspace.Team.ForBlocks(count, HostArray.Block, (first, end) =>
    {
        for (int i = first; i < end; i++)
        {
            sorted[i] = point(i);
        }
    });

    private void SortByDigits(int bits)
    {
        const int Mask = (1 << DigitBits) - 1;
        Span<int> starts = stackalloc int[Mask + 1];
        for (int shift = 0; shift < bits; shift += DigitBits)
        {
            long* fromKeys = keys, toKeys = spareKeys;
            int* from = Order, to = spareOrder;
            starts.Clear();
            for (nint i = 0; i < count; i++)
            {
                starts[(int)(fromKeys[i] >> shift) & Mask]++;
            }

            for (int digit = 0, total = 0; digit <= Mask; digit++)
            {
                (starts[digit], total) = (total, total + starts[digit]);
            }

            for (nint i = 0; i < count; i++)
            {
                int place = starts[(int)(fromKeys[i] >> shift) & Mask]++;
                (toKeys[place], to[place]) = (fromKeys[i], from[i]);
            }

            keys = toKeys;
            spareKeys = fromKeys;
            Order = to;
            spareOrder = from;
            workspace.Meter.Add(0);
        }
    }
}
