using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// The assembly on a GPU, a thread for each point. One kernel settles the radius and the row's length, and a second
/// writes the row where the lengths put it. The kernels know no walls.
/// </summary>
internal static unsafe class GpuRows
{
    private delegate void PlanLauncher(
        AcceleratorStream stream, Index1D threads, RowLaunch launch, GpuPoints points,
        ArrayView<PointData<Scalar64>> data,
        ArrayView<RowInfo> infos, ArrayView<int> columns, ArrayView<double> values);

    private delegate void WriteLauncher(
        AcceleratorStream stream, Index1D threads, RowLaunch launch, GpuPoints points,
        ArrayView<PointData<Scalar64>> data,
        ArrayView<RowInfo> infos, ArrayView<int> offsets, ArrayView<int> columns, ArrayView<double> values);

    public static Csr Build(Workspace workspace, Assembly assembly, double work)
    {
        (Gpu gpu, int count, Arena arena) = (workspace.Gpu!, assembly.Count, workspace.Arena);
        ArrayView<PointData<Scalar64>> data =
            workspace.Allocate<PointData<Scalar64>>([.. Enumerable.Range(0, count).Select(assembly.DataAt)]);
        ArrayView<RowInfo> infos = workspace.Allocate<RowInfo>(count);
        (ArrayView<int> columns, ArrayView<double> values) =
            (workspace.Allocate<int>(1), workspace.Allocate<double>(1));
        InSlices((length, launch) => gpu.Kernel<PlanLauncher>(PlanKernel)(
            gpu.Stream, length, launch, assembly.Domain.List.OnGpu, data, infos, columns, values));
        gpu.Download(infos, assembly.RowInfos.Span);

        int* starts = arena.AllocZeroed<int>(count + 1L);
        long total = 0;
        for (int row = 0; row < count; row++)
        {
            starts[row + 1] = (int)(total += assembly.RowInfos[row].Length);
        }

        CsrBuilder.RequireFits(total);
        ArrayView<int> offsets = workspace.Allocate(new ReadOnlySpan<int>(starts, count + 1));
        (columns, values) = (workspace.Allocate<int>(total), workspace.Allocate<double>(total));
        InSlices((length, launch) => gpu.Kernel<WriteLauncher>(WriteKernel)(
            gpu.Stream, length, launch, assembly.Domain.List.OnGpu, data, infos, offsets, columns, values));
        Csr matrix = new(count, count, starts, arena.Alloc<int>(total), arena.Alloc<double>(total));
        gpu.Download(columns, new(matrix.Columns, matrix.Count));
        gpu.Download(values, new(matrix.Values, matrix.Count));
        return matrix;

        void InSlices(Action<int, RowLaunch> launch)
        {
            for (int first = 0; first < count; first += gpu.PointsPerLaunch)
            {
                int length = Math.Min(gpu.PointsPerLaunch, count - first);
                launch(length, new(first, assembly.Dimensions, assembly.FixedRadius, assembly.Rules));
                gpu.Stream.Synchronize();
                workspace.Meter.Add(work / 2 * length / count);
            }
        }
    }

    /// <summary>The two last arrays are not touched.</summary>
    public static void PlanKernel(
        Index1D thread, RowLaunch launch, GpuPoints points, ArrayView<PointData<Scalar64>> data,
        ArrayView<RowInfo> infos, ArrayView<int> columns, ArrayView<double> values)
    {
        int row = launch.First + thread;
        Nearest.Find(points, row, launch.Rules.Rank, new double[StencilRules.MostRank], out double first,
            out double last);
        PointData<Scalar64> own = data[row];
        RowInfo info = default;
        info.Radius = launch.FixedRadius > 0 ? launch.FixedRadius : StencilRules.RadiusFactor * last;
        StencilRules.FinishIfTrivial(ref info, own, first);
        Fit<Scalar64, Quadratic<Scalar64, LocalScratch>> fit =
            new(new(new(new Scalar64[Quadratic<Scalar64, LocalScratch>.ScratchLength])), launch.Dimensions);
        for (int growths = 0; info.Length == 0; growths++)
        {
            Searcher searcher = new(points, row, info.Radius, -1, columns, values);
            info.Summary = Stencil.Row(fit, own, info.Radius, launch.Rules.LeastPivot, ref searcher);
            launch.Rules.ShouldGrow(ref info, searcher.Count, growths, launch.FixedRadius > 0);
        }

        infos[row] = info;
    }

    public static void WriteKernel(
        Index1D thread, RowLaunch launch, GpuPoints points, ArrayView<PointData<Scalar64>> data,
        ArrayView<RowInfo> infos, ArrayView<int> offsets, ArrayView<int> columns, ArrayView<double> values)
    {
        int row = launch.First + thread, start = offsets[row];
        Searcher searcher = new(points, row, infos[row].Radius, start, columns, values);
        Fit<Scalar64, Quadratic<Scalar64, LocalScratch>> fit =
            new(new(new(new Scalar64[Quadratic<Scalar64, LocalScratch>.ScratchLength])), launch.Dimensions);
        if (infos[row].Length > 1)
        {
            PointData<Scalar64> own = data[row];
            Stencil.Row(fit, own, infos[row].Radius, launch.Rules.LeastPivot, ref searcher);
        }

        columns[start + searcher.Before] = row;
        values[start + searcher.Before] = 1;
    }

    // ILGPU puts an array of constant length into a thread's local memory.
    private readonly struct LocalScratch(Scalar64[] scratch) : IScratch<Scalar64>
    {
        public ref Scalar64 this[int index] => ref scratch[index];
    }

    /// <summary>Searches the cells anew on each pass. With a start of −1 it writes nothing.</summary>
    private struct Searcher(
        GpuPoints points, int row, double radius, int start, ArrayView<int> columns, ArrayView<double> values)
        : INeighbours<Scalar64>
    {
        /// <summary>The neighbours so far, and those of them that come before the point itself.</summary>
        public int Count, Before;
        private Ball ball;

        public void Restart()
        {
            ball = new(points.Grid, points.PointAt(row), radius);
            Count = 0;
            Before = 0;
        }

        public bool Next(out Vec3<Scalar64> offset, out Scalar64 present)
        {
            bool found;
            do
            {
                found = ball.Next(points);
            }
            while (found && ball.Index == row);
            offset = (1 / radius) * (points.PointAt(found ? ball.Index : row) - points.PointAt(row));
            present = 1;
            Count += found ? 1 : 0;
            Before += found && ball.Index < row ? 1 : 0;
            return found;
        }

        public readonly void Put(Scalar64 share)
        {
            if (start >= 0)
            {
                int place = start + Count - (ball.Index < row ? 1 : 0);
                columns[place] = ball.Index;
                values[place] = -share.Value;
            }
        }
    }
}

/// <summary>The constants of a launch.</summary>
internal readonly record struct RowLaunch(int First, int Dimensions, double FixedRadius, StencilRules Rules);
