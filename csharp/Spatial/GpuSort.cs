using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Spatial;

/// <summary>Batcher's bitonic sort (1968) of points by key and then by index, which is the CPU's order too.</summary>
internal static class GpuSort
{
    private delegate void KeyLauncher(
        AcceleratorStream stream, Index1D threads, CellGrid grid, ArrayView<Vec3<Scalar64>> points,
        ArrayView<long> keys, ArrayView<int> order);

    private delegate void ExchangeLauncher(
        AcceleratorStream stream, Index1D threads, int flip, ArrayView<long> keys, ArrayView<int> order);

    private delegate void GatherLauncher(
        AcceleratorStream stream, Index1D threads, ArrayView<Vec3<Scalar64>> points, ArrayView<int> order,
        ArrayView<Vec3<Scalar64>> sorted);

    public static void KeyKernel(
        Index1D i, CellGrid grid, ArrayView<Vec3<Scalar64>> points, ArrayView<long> keys, ArrayView<int> order)
    {
        keys[i] = grid.Key(points[i]);
        order[i] = i;
    }

    /// <summary>Every exchange puts the smaller first, so a length that is no power of two needs no padding.</summary>
    public static void ExchangeKernel(Index1D i, int flip, ArrayView<long> keys, ArrayView<int> order)
    {
        int other = i ^ flip;
        if (other > i && other < keys.IntLength)
        {
            long key = keys[i], otherKey = keys[other];
            int index = order[i], otherIndex = order[other];
            if (otherKey < key || (otherKey == key && otherIndex < index))
            {
                keys[i] = otherKey;
                keys[other] = key;
                order[i] = otherIndex;
                order[other] = index;
            }
        }
    }

    public static void GatherKernel(
        Index1D i, ArrayView<Vec3<Scalar64>> points, ArrayView<int> order, ArrayView<Vec3<Scalar64>> sorted) =>
        sorted[i] = points[order[i]];

    /// <summary>Also gives the host the keys and the order.</summary>
    public static GpuPoints Run(
        Workspace workspace, CellGrid grid, ReadOnlySpan<Vec3<Scalar64>> given, Span<long> hostKeys,
            Span<int> hostOrder)
    {
        (Gpu gpu, int count) = (workspace.Gpu!, given.Length);
        ArrayView<Vec3<Scalar64>> points = workspace.Allocate(given), sorted =
            workspace.Allocate<Vec3<Scalar64>>(count);
        ArrayView<long> keys = workspace.Allocate<long>(count);
        ArrayView<int> order = workspace.Allocate<int>(count);
        gpu.Kernel<KeyLauncher>(KeyKernel)(gpu.Stream, count, grid, points, keys, order);
        for (long half = 1; half < count; half *= 2)
        {
            for (long distance = half; distance > 0; distance /= 2)
            {
                int flip = (int)(distance == half ? (2 * half) - 1 : distance);
                gpu.Kernel<ExchangeLauncher>(ExchangeKernel)(gpu.Stream, count, flip, keys, order);
                workspace.Meter.Add(0);
            }
        }

        gpu.Kernel<GatherLauncher>(GatherKernel)(gpu.Stream, count, points, order, sorted);
        gpu.Download(keys, hostKeys);
        gpu.Download(order, hostOrder);
        return new(grid, keys, sorted);
    }
}
