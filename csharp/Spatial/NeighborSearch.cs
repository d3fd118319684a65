using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;

namespace Motes.Spatial;

/// <summary>For each point, the points within a radius, itself among them.</summary>
public static unsafe class NeighborSearch
{
    private delegate void Launcher(
        AcceleratorStream stream, Index1D threads, GpuPoints points, double radius, int first, ArrayView<long> starts,
        ArrayView<int> found);

    /// <summary>Point i's neighbours are the indices from offset i up to offset i + 1, in rising order.</summary>
    /// <param name="points">The coordinates of each point in turn.</param>
    /// <param name="dimensions">2 or 3.</param>
    /// <param name="radius">Points exactly this far apart are neighbours.</param>
    /// <param name="options">Where to compute.</param>
    public static (long[] Offsets, long[] Indices) Within(
        ReadOnlySpan<double> points, int dimensions, double radius, ComputeOptions? options = null)
    {
        int count = Cloud.CountOf(points, dimensions);
        long[] offsets = new long[count + 1], indices = [];
        fixed (double* rows = points)
        fixed (long* starts = offsets)
        {
            Cloud cloud = new(dimensions, count, rows);
            Run(cloud, radius, options ?? new(), starts, null, 0);
            Require.That(offsets[^1] <= Array.MaxLength, "the number of pairs", "one that fits an array", offsets[^1]);
            fixed (long* lists = indices = new long[offsets[^1]])
            {
                Run(cloud, radius, options ?? new(), starts, lists, indices.Length);
            }
        }

        return (offsets, indices);
    }

    /// <summary>Writes the offsets, and the indices too if there is room for all.</summary>
    internal static void Run(
        Cloud cloud, double radius, ComputeOptions options, long* offsets, long* indices, long capacity)
    {
        Require.NonNegative(radius, "radius");
        double reach = Math.Min(radius / cloud.Unit, 2);
        Workspace.Run(options, 2, workspace =>
        {
            CellList list = cloud.Sort(workspace, reach);
            offsets[0] = 0;
            Visit(workspace, list, reach, counts: null, (point, found) => offsets[point + 1] = found.Length);
            for (long point = 0; point < cloud.Count; point++)
            {
                offsets[point + 1] += offsets[point];
            }

            if (offsets[cloud.Count] <= capacity)
            {
                Visit(workspace, list, reach, offsets, (point, found) =>
                {
                    Span<long> own = new(indices + offsets[point], found.Length);
                    for (int k = 0; k < found.Length; k++)
                    {
                        own[k] = list.Order[found[k]];
                    }

                    own.Sort();
                });
            }
        });
    }

    /// <summary>
    /// Lists each point's neighbours from its start on. Given no room for any, it writes their counts.
    /// </summary>
    internal static void ListKernel(
        Index1D thread, GpuPoints points, double radius, int first, ArrayView<long> starts, ArrayView<int> found)
    {
        long start = starts[thread], end = starts[thread + 1];
        int count = 0;
        for (Ball ball = new(points.Grid, points.PointAt(first + thread), radius); ball.Next(points); count++)
        {
            if (start + count < end)
            {
                found[start + count] = ball.Index;
            }
        }

        if (start == end)
        {
            found[thread] = count;
        }
    }

    private static void Visit(
        Workspace workspace, CellList list, double radius, long* counts, Action<int, Span<int>> take)
    {
        HostPoints points = list.Points;
        if (workspace.Gpu is null)
        {
            BallList?[] balls = new BallList[workspace.Team.Size];
            int block = Math.Clamp(1_000_000_000 / (points.Count + 1) / 100, 1, 512);
            workspace.Team.For((points.Count + block - 1) / block, (item, member) =>
            {
                BallList ball = balls[member] ??= new();
                for (int i = item * block; i < Math.Min((item + 1L) * block, points.Count); i++)
                {
                    ball.Find(points, points.PointAt(i), radius);
                    take(list.Order[i], ball.Indices);
                }
            }, work: 1);
            return;
        }

        Gpu gpu = workspace.Gpu;
        int most = gpu.PointsPerLaunch;
        int[] anything = new int[counts is null ? points.Count : 0];
        for (int first = 0; first < points.Count; first += most)
        {
            int length = Math.Min(most, points.Count - first);
            long[] starts = new long[length + 1];
            for (int k = 0; k < length && counts is not null; k++)
            {
                starts[k + 1] = starts[k] + counts[list.Order[first + k] + 1] - counts[list.Order[first + k]];
            }

            int[] found = new int[Math.Max(length, starts[^1])];
            using MemoryBuffer1D<long, Stride1D.Dense> deviceStarts = gpu.Accelerator.Allocate1D<long>(starts.Length);
            using MemoryBuffer1D<int, Stride1D.Dense> deviceFound = gpu.Accelerator.Allocate1D<int>(found.Length);
            gpu.Upload<long>(deviceStarts.View, starts);
            gpu.Kernel<Launcher>(ListKernel)(
                gpu.Stream, length, list.OnGpu, radius, first, deviceStarts.View, deviceFound.View);
            gpu.Download<int>(deviceFound.View, found);
            for (int k = 0; k < length; k++)
            {
                take(list.Order[first + k], counts is null
                    ? anything.AsSpan(0, found[k])
                    : found.AsSpan((int)starts[k]..(int)starts[k + 1]));
            }

            workspace.Meter.Add((double)length / points.Count);
        }
    }
}
