using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using static Motes.Linear.GpuKernels;

namespace Motes.Linear;

/// <summary>
/// The back end for a GPU, which launches the <see cref="GpuKernels"/>. The matrix and the vectors stay on the device.
/// An operation that returns its sums must wait for the device, so a method may instead queue a batch of iterations,
/// with <see cref="Queue"/> and <see cref="Then"/>. The method's scalars then stay on the device too.
/// </summary>
internal sealed unsafe class GpuBackend : Backend
{
    /// <summary>
    /// The most iterations in a batch. It was chosen by trial, and trades waits for the device against launches that
    /// are queued after the method has converged.
    /// </summary>
    public const int LongestBatch = 32;

    // More threads fill a device better, but leave more parts to add up. These limits were chosen by trial.
    private const int MostThreads = 1 << 16, LeastEntriesPerThread = 4;

    // One thread adds up at most this many parts of a sum. If there are more, they are first folded into so many.
    private const int MostTerms = 128;

    private const int LogLength = BatchLog.FirstNorm + LongestBatch;

    private readonly Gpu gpu;
    private readonly int threads;
    private readonly ArrayView<double> values, rowParts, parts, folded;
    private readonly ArrayView<int> offsets, columns;

    // The sums that are taken between two batches have scalars of their own, so that they leave the method's alone.
    private readonly ArrayView<Recurrence> batchScalars, projectionScalars;
    private ArrayView<double> log;
    private BatchPlace place;

    public GpuBackend(Workspace workspace, HostMatrix matrix)
        : base(workspace, matrix)
    {
        gpu = workspace.Gpu!;
        threads = Math.Clamp(matrix.Order / LeastEntriesPerThread, 1, MostThreads);
        parts = workspace.Allocate<double>(SumCount * threads);
        folded = workspace.Allocate<double>(SumCount * MostTerms);
        ArrayView<Recurrence> both = workspace.Allocate<Recurrence>(2);
        both.MemSetToZero(gpu.Stream);
        batchScalars = both.SubView(0, 1);
        projectionScalars = both.SubView(1, 1);
        log = workspace.Allocate<double>(LogLength);
        if (matrix is DenseMatrix)
        {
            long order = matrix.Order;
            values = workspace.Allocate<double>(order * order);
            rowParts = workspace.Allocate<double>(order * ThreadsPerRow);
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
        AcceleratorStream stream, Index1D threads, Operands given, ArrayView<Recurrence> scalars, ArrayView<double> a,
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
        AcceleratorStream stream, Index1D threads, TPlace place, ArrayView<double> terms, ArrayView<Recurrence> scalars,
        ArrayView<double> log);

    public override (double First, double Second) Run<TOp>(
        double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
    {
        Apply<TOp>(alpha, beta, arrays);
        Span<double> sums = stackalloc double[SumCount];
        gpu.Kernel<StepLauncher<int>>(ProjectionKernel)(gpu.Stream, 1, 0, Terms(), projectionScalars, log);
        Read(sums);
        return (sums[0], sums[1]);
    }

    public override void Apply<TOp>(double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays) =>
        Launch<TOp>(new(alpha, beta, AreGiven: 1, Operands.NoBatch), batchScalars, arrays);

    public override (double First, double Second) Multiply<TOp>(
        DeviceArray x, double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
    {
        Product(x, arrays[0]);
        return Run<TOp>(alpha, beta, arrays);
    }

    public override double Orthogonalise(DeviceArray w, ReadOnlySpan<DeviceArray> basis, Span<double> h)
    {
        if (log.Length <= basis.Length)
        {
            log = Workspace.Allocate<double>(2 * basis.Length);
        }

        // Only the first component comes from the host. The device passes each later one to the next operation.
        for (int i = 0; i < basis.Length; i++)
        {
            DeviceArray next = i + 1 < basis.Length ? basis[i + 1] : w;
            Operands operands = new(1, -h[0], AreGiven: i == 0 ? 1 : 0, Operands.NoBatch);
            Launch<Axpby>(operands, projectionScalars, w, w, basis[i], next);
            gpu.Kernel<StepLauncher<int>>(ProjectionKernel)(gpu.Stream, 1, i, Terms(), projectionScalars, log);
        }

        // The log has the layout of h, except that it begins with w·w.
        double first = h[0];
        Read(h[..(basis.Length + 1)]);
        double square = h[0];
        h[0] = first;
        return square;
    }

    /// <summary>Queues the product y = A·x.</summary>
    public void Product(DeviceArray x, DeviceArray y)
    {
        if (Matrix is DenseMatrix)
        {
            gpu.Kernel<DenseLauncher>(DenseKernel)(
                gpu.Stream, Matrix.Order * ThreadsPerRow, values, GpuArray.Of(x), rowParts);
            Fold(rowParts, GpuArray.Of(y));
        }
        else
        {
            gpu.Kernel<SparseLauncher>(SparseKernel)(
                gpu.Stream, Matrix.Order, offsets, columns, values, GpuArray.Of(x), GpuArray.Of(y));
        }
    }

    /// <summary>Sets the method's scalars before its first batch.</summary>
    public void Begin(Recurrence start) => gpu.Upload(batchScalars, [start]);

    /// <summary>Starts a batch, which halts when the residual's norm is down to the target.</summary>
    public void BeginBatch(double target) => place = new(target, (place.Batch % int.MaxValue) + 1, 0);

    /// <summary>
    /// Queues an operation of the batch. If its coefficients are null, the last scalar step gives them.
    /// </summary>
    public void Queue<TOp>((double Alpha, double Beta)? coefficients, params ReadOnlySpan<DeviceArray> arrays)
        where TOp : struct, IVectorOp
    {
        (double alpha, double beta) = coefficients.GetValueOrDefault();
        Launch<TOp>(new(alpha, beta, AreGiven: coefficients is null ? 0 : 1, place.Batch), batchScalars, arrays);
    }

    /// <summary>Queues a scalar step on the last operation's sums.</summary>
    public void Then<TStep>()
        where TStep : struct, IScalarStep
    {
        gpu.Kernel<StepLauncher<BatchPlace>>(StepKernel<TStep>)(gpu.Stream, 1, place, Terms(), batchScalars, log);
        place = place with { EndedIterations = place.EndedIterations + (TStep.EndsIteration ? 1 : 0) };
    }

    /// <summary>Waits for the batch, and writes the norm of each iteration that has ended.</summary>
    public (int Iterations, bool HasFailed) EndBatch(Span<double> norms)
    {
        Span<double> all = stackalloc double[LogLength];
        Read(all);
        all[BatchLog.FirstNorm..].CopyTo(norms);
        return ((int)all[BatchLog.EndedIterations], all[BatchLog.HasFailed] == 1);
    }

    private void Read(Span<double> logged)
    {
        gpu.Download(log, logged);
        Workspace.Meter.Add(0);
    }

    private void Launch<TOp>(Operands given, ArrayView<Recurrence> scalars, params ReadOnlySpan<DeviceArray> arrays)
        where TOp : struct, IVectorOp
    {
        // The kernel always takes the same number of arrays, so the last one fills the unused places.
        ArrayView<double>[] v = new ArrayView<double>[MostArrays];
        for (int i = 0; i < MostArrays; i++)
        {
            v[i] = GpuArray.Of(arrays[Math.Min(i, arrays.Length - 1)]);
        }

        gpu.Kernel<OpLauncher>(OpKernel<TOp>)(
            gpu.Stream, threads, given, scalars, v[0], v[1], v[2], v[3], v[4], v[5], v[6], parts);
    }

    /// <summary>
    /// Returns the parts of the last operation's sums, folded if need be into few enough for one thread.
    /// </summary>
    private ArrayView<double> Terms() => threads > MostTerms ? Fold(parts, folded) : parts;

    private ArrayView<double> Fold(ArrayView<double> terms, ArrayView<double> sums)
    {
        gpu.Kernel<FoldLauncher>(FoldKernel)(gpu.Stream, sums.IntLength, terms, sums);
        return sums;
    }
}
