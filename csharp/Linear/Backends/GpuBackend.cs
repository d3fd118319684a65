using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using static Motes.Linear.GpuKernels;

namespace Motes.Linear;

/// <summary>The matrix and the vectors stay on the device, and so do the scalars within a batch.</summary>
internal sealed unsafe class GpuBackend : Backend
{
    public const int LongestBatch = 32;

    private const int MostThreads = 1 << 16, MostTerms = 128;

    private readonly Gpu gpu;
    private readonly int threads;
    private readonly ArrayView<double> values, rowParts, parts, folded;
    private readonly ArrayView<int> offsets, columns;

    // The first is the batches', and the second serves the sums between them.
    private readonly ArrayView<Recurrence> state, spare;
    private ArrayView<double> log;
    private BatchPlace place;

    public GpuBackend(Workspace workspace, HostMatrix matrix)
        : base(workspace, matrix)
    {
        gpu = workspace.Gpu!;
        threads = Math.Clamp(matrix.Order / 4, 1, MostThreads);
        (parts, folded) = (workspace.Allocate<double>(2 * threads), workspace.Allocate<double>(2 * MostTerms));
        ArrayView<Recurrence> both = workspace.Allocate<Recurrence>(2);
        both.MemSetToZero(gpu.Stream);
        (state, spare) = (both.SubView(0, 1), both.SubView(1, 1));
        log = workspace.Allocate<double>(2 + LongestBatch);
        if (matrix is DenseMatrix)
        {
            long order = matrix.Order;
            (values, rowParts) =
                (workspace.Allocate<double>(order * order), workspace.Allocate<double>(order * PerRow));
            values.CopyFromCPU(gpu.Stream, ref *matrix.RowAt(0).Values, order * order);
        }
        else
        {
            Csr csr = matrix.AsCsr();
            offsets = workspace.Allocate(new ReadOnlySpan<int>(csr.Offsets, csr.Rows + 1));
            columns = workspace.Allocate(new ReadOnlySpan<int>(csr.Columns, csr.Count));
            values = workspace.Allocate(new ReadOnlySpan<double>(csr.Values, csr.Count));
        }
    }

    private delegate void OpLauncher(
        AcceleratorStream stream, Index1D threads, Operands given, ArrayView<Recurrence> state, ArrayView<double> a,
        ArrayView<double> b, ArrayView<double> c, ArrayView<double> d, ArrayView<double> e, ArrayView<double> f,
        ArrayView<double> g, ArrayView<double> parts);

    private delegate void SparseLauncher(
        AcceleratorStream stream, Index1D rows, ArrayView<int> offsets, ArrayView<int> columns,
        ArrayView<double> values, ArrayView<double> x, ArrayView<double> y);

    private delegate void DenseLauncher(
        AcceleratorStream stream, Index1D threads, ArrayView<double> values, ArrayView<double> x,
        ArrayView<double> parts);

    private delegate void FoldLauncher(
        AcceleratorStream stream, Index1D threads, ArrayView<double> terms, ArrayView<double> sums);

    private delegate void StepLauncher<TPlace>(
        AcceleratorStream stream, Index1D threads, TPlace place, ArrayView<double> terms, ArrayView<Recurrence> state,
        ArrayView<double> log);

    public override (double First, double Second) Run<TOp>(
        double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
    {
        Apply<TOp>(alpha, beta, arrays);
        Span<double> sums = stackalloc double[2];
        gpu.Kernel<StepLauncher<int>>(ProjectionKernel)(gpu.Stream, 1, 0, Terms(), spare, log);
        Read(sums);
        return (sums[0], sums[1]);
    }

    public override void Apply<TOp>(double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays) =>
        Launch<TOp>(new(alpha, beta, 1, -1), state, arrays);

    public override (double First, double Second) Multiply<TOp>(
        DeviceArray x, double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
    {
        Product(x, arrays[0]);
        return Run<TOp>(alpha, beta, arrays);
    }

    public override double Orthogonalise(DeviceArray w, ReadOnlySpan<DeviceArray> basis, Span<double> h)
    {
        log = log.Length > basis.Length ? log : Workspace.Allocate<double>(2 * basis.Length);
        for (int i = 0; i < basis.Length; i++)
        {
            DeviceArray next = i + 1 < basis.Length ? basis[i + 1] : w;
            Launch<Axpby>(new(1, -h[0], i == 0 ? 1 : 0, -1), spare, w, w, basis[i], next);
            gpu.Kernel<StepLauncher<int>>(ProjectionKernel)(gpu.Stream, 1, i, Terms(), spare, log);
        }

        double first = h[0];
        Read(h[..(basis.Length + 1)]);
        (double square, h[0]) = (h[0], first);
        return square;
    }

    /// <summary>y = A·x.</summary>
    public void Product(DeviceArray x, DeviceArray y)
    {
        if (Matrix is DenseMatrix)
        {
            gpu.Kernel<DenseLauncher>(DenseKernel)(gpu.Stream, Matrix.Order * PerRow, values, GpuArray.Of(x), rowParts);
            Fold(rowParts, GpuArray.Of(y));
        }
        else
        {
            gpu.Kernel<SparseLauncher>(SparseKernel)(
                gpu.Stream, Matrix.Order, offsets, columns, values, GpuArray.Of(x), GpuArray.Of(y));
        }
    }

    public void Begin(Recurrence start) => gpu.Upload(state, [start]);

    public void BeginBatch(double target) => place = new(target, (place.Batch % int.MaxValue) + 1, 0);

    /// <summary>An operation of the batch. Null takes its two numbers from the last step.</summary>
    public void Queue<TOp>((double Alpha, double Beta)? numbers, params ReadOnlySpan<DeviceArray> arrays)
        where TOp : struct, IVectorOp =>
        Launch<TOp>(new(numbers?.Alpha ?? 0, numbers?.Beta ?? 0, numbers is null ? 0 : 1, place.Batch), state, arrays);

    /// <summary>A step on the last operation's sums.</summary>
    public void Then<TStep>()
        where TStep : struct, IScalarStep
    {
        gpu.Kernel<StepLauncher<BatchPlace>>(StepKernel<TStep>)(gpu.Stream, 1, place, Terms(), state, log);
        place = place with { EndedIterations = place.EndedIterations + (TStep.EndsIteration ? 1 : 0) };
    }

    /// <summary>Waits for the batch, and writes the norm of each iteration that has ended.</summary>
    public (int Iterations, bool HasFailed) EndBatch(Span<double> norms)
    {
        Span<double> all = stackalloc double[2 + LongestBatch];
        Read(all);
        all[2..].CopyTo(norms);
        return ((int)all[0], all[1] == 1);
    }

    private void Read(Span<double> logged)
    {
        gpu.Download(log, logged);
        Workspace.Meter.Add(0);
    }

    private void Launch<TOp>(Operands given, ArrayView<Recurrence> scalars, params ReadOnlySpan<DeviceArray> arrays)
        where TOp : struct, IVectorOp
    {
        ArrayView<double>[] v = new ArrayView<double>[MostArrays];
        for (int i = 0; i < MostArrays; i++)
        {
            v[i] = GpuArray.Of(arrays[Math.Min(i, arrays.Length - 1)]);
        }

        gpu.Kernel<OpLauncher>(OpKernel<TOp>)(
            gpu.Stream, threads, given, scalars, v[0], v[1], v[2], v[3], v[4], v[5], v[6], parts);
    }

    /// <summary>Those of the last operation's sums, few enough for one thread.</summary>
    private ArrayView<double> Terms() => threads > MostTerms ? Fold(parts, folded) : parts;

    private ArrayView<double> Fold(ArrayView<double> terms, ArrayView<double> sums)
    {
        gpu.Kernel<FoldLauncher>(FoldKernel)(gpu.Stream, sums.IntLength, terms, sums);
        return sums;
    }
}
