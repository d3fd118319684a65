using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Builds the stencil matrix of order 2 on a GPU, with a thread for each point. One kernel settles each row's radius
/// and length. The host adds up the lengths, and a second kernel fits each row again and writes it in its place. The
/// kernels know no walls and no metrics, so the CPU refits the rows that need either afterwards.
/// </summary>
internal static unsafe class GpuRows
{
    // A search with this start counts the neighbours, and writes nothing.
    private const int NoStart = -1;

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
        Gpu gpu = workspace.Gpu!;
        GpuPoints points = assembly.Domain.List.OnGpu;
        int count = assembly.Count;
        ArrayView<PointData<Scalar64>> data =
            workspace.Allocate<PointData<Scalar64>>([.. Enumerable.Range(0, count).Select(assembly.DataAt)]);
        ArrayView<RowInfo> infos = workspace.Allocate<RowInfo>(count);
        ArrayView<int> noColumns = workspace.Allocate<int>(1);
        ArrayView<double> noValues = workspace.Allocate<double>(1);
        LaunchInSlices(workspace, assembly, work / 2, (threads, launch) => gpu.Kernel<PlanLauncher>(PlanKernel)(
            gpu.Stream, threads, launch, points, data, infos, noColumns, noValues));
        gpu.Download(infos, assembly.RowInfos.Span);

        Csr matrix = AllocateMatrix(workspace.Arena, assembly);
        ArrayView<int> offsets = workspace.Allocate(new ReadOnlySpan<int>(matrix.Offsets, count + 1));
        ArrayView<int> columns = workspace.Allocate<int>(matrix.Count);
        ArrayView<double> values = workspace.Allocate<double>(matrix.Count);
        LaunchInSlices(workspace, assembly, work / 2, (threads, launch) => gpu.Kernel<WriteLauncher>(WriteKernel)(
            gpu.Stream, threads, launch, points, data, infos, offsets, columns, values));
        gpu.Download(columns, new(matrix.Columns, matrix.Count));
        gpu.Download(values, new(matrix.Values, matrix.Count));
        return matrix;
    }

    /// <summary>
    /// Settles each row's radius and length. The last two arrays are not touched; the search merely needs some.
    /// </summary>
    public static void PlanKernel(
        Index1D thread, RowLaunch launch, GpuPoints points, ArrayView<PointData<Scalar64>> data,
        ArrayView<RowInfo> infos, ArrayView<int> columns, ArrayView<double> values)
    {
        int row = launch.First + thread;
        double[] leastSquares = new double[StencilRules.MostQuadraticRank];
        Nearest.Find(points, row, launch.Rules.Rank, leastSquares, out double nearest, out double last);
        PointData<Scalar64> own = data[row];
        bool isFixed = launch.FixedRadius > 0;
        RowInfo info = default;
        info.Order = 2;
        info.Radius = isFixed ? launch.FixedRadius : FirstBall.RadiusFactor * last;
        RadiusSearch.FinishIfTrivial(ref info, own, nearest);
        LocalScratch scratch = new(new Scalar64[Quadratic<Scalar64, LocalScratch>.ScratchLength]);
        Fit<Scalar64, Quadratic<Scalar64, LocalScratch>> fit = new(new(scratch), launch.Dimensions);
        for (int earlierFits = 0; !info.IsFinished; earlierFits++)
        {
            Searcher searcher = new(points, row, info.Radius, NoStart, columns, values);
            info.Summary = Stencil.Row(fit, own, info.Radius, launch.Rules.LeastPivot, ref searcher);
            RadiusSearch.Judge(ref info, launch.Rules, searcher.Count, earlierFits, isFixed);
        }

        infos[row] = info;
    }

    /// <summary>Writes each row's −βⱼ in the order of their columns, with 1 on the diagonal among them.</summary>
    public static void WriteKernel(
        Index1D thread, RowLaunch launch, GpuPoints points, ArrayView<PointData<Scalar64>> data,
        ArrayView<RowInfo> infos, ArrayView<int> offsets, ArrayView<int> columns, ArrayView<double> values)
    {
        int row = launch.First + thread;
        int start = offsets[row];
        Searcher searcher = new(points, row, infos[row].Radius, start, columns, values);
        LocalScratch scratch = new(new Scalar64[Quadratic<Scalar64, LocalScratch>.ScratchLength]);
        Fit<Scalar64, Quadratic<Scalar64, LocalScratch>> fit = new(new(scratch), launch.Dimensions);
        if (infos[row].Length > 1)
        {
            PointData<Scalar64> own = data[row];
            Stencil.Row(fit, own, infos[row].Radius, launch.Rules.LeastPivot, ref searcher);
        }

        columns[start + searcher.BeforeDiagonal] = row;
        values[start + searcher.BeforeDiagonal] = 1;
    }

    /// <summary>Makes a matrix on the host whose rows have the planned lengths.</summary>
    private static Csr AllocateMatrix(Arena arena, Assembly assembly)
    {
        int* offsets = arena.AllocZeroed<int>(assembly.Count + 1L);
        long total = 0;
        for (int row = 0; row < assembly.Count; row++)
        {
            total += assembly.RowInfos[row].Length;
            offsets[row + 1] = (int)total;
        }

        CsrBuilder.RequireFits(total);
        return new(assembly.Count, assembly.Count, offsets, arena.Alloc<int>(total), arena.Alloc<double>(total));
    }

    /// <summary>Runs a kernel over all rows in short launches, between which the call can be interrupted.</summary>
    private static void LaunchInSlices(
        Workspace workspace, Assembly assembly, double work, Action<int, RowLaunch> launch)
    {
        Gpu gpu = workspace.Gpu!;
        for (int first = 0; first < assembly.Count; first += gpu.PointsPerLaunch)
        {
            int threads = Math.Min(gpu.PointsPerLaunch, assembly.Count - first);
            launch(threads, new(first, assembly.Dimensions, assembly.FixedRadius, assembly.Rules));
            gpu.Stream.Synchronize();
            workspace.Meter.Add(work * threads / assembly.Count);
        }
    }

    // ILGPU puts an array of constant length into a thread's local memory.
    private readonly struct LocalScratch(Scalar64[] scratch) : IScratch<Scalar64>
    {
        public ref Scalar64 this[int index] => ref scratch[index];
    }

    /// <summary>
    /// Searches the cells anew on each pass, since a thread has no room for a list of neighbours. It writes the row
    /// into the matrix's arrays from the given start.
    /// </summary>
    private struct Searcher(
        GpuPoints points, int row, double radius, int start, ArrayView<int> columns, ArrayView<double> values)
        : INeighbours<Scalar64>
    {
        /// <summary>How many neighbours have been found, and how many of them come before the point itself.</summary>
        public int Count, BeforeDiagonal;
        private Ball ball;

        public void Restart()
        {
            ball = new(points.Grid, points.PointAt(row), radius);
            Count = 0;
            BeforeDiagonal = 0;
        }

        public bool Next(out Vec3<Scalar64> offset, out Scalar64 weight)
        {
            bool isFound;
            do
            {
                isFound = ball.Next(points);
            }
            while (isFound && ball.Index == row);
            offset = (1 / radius) * (points.PointAt(isFound ? ball.Index : row) - points.PointAt(row));
            weight = Gaussian.Weight(offset.LengthSquared);
            Count += isFound ? 1 : 0;
            BeforeDiagonal += isFound && ball.Index < row ? 1 : 0;
            return isFound;
        }

        public readonly void Put(Scalar64 beta)
        {
            if (start != NoStart)
            {
                // The entries after the diagonal lie one place farther on, to make room for it.
                int place = start + Count - (ball.Index < row ? 1 : 0);
                columns[place] = ball.Index;
                values[place] = -beta.Value;
            }
        }
    }
}

/// <summary>The values that all threads of one launch share.</summary>
/// <param name="First">The row of the launch's first thread.</param>
/// <param name="Dimensions">The number of dimensions, 2 or 3.</param>
/// <param name="FixedRadius">The radius of every stencil, or 0 if each point has its own.</param>
/// <param name="Rules">The limits for order 2.</param>
internal readonly record struct RowLaunch(int First, int Dimensions, double FixedRadius, StencilRules Rules);
