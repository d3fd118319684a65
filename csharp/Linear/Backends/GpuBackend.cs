using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>The matrix and the vectors stay on the device. Only the last few terms of each sum come back.</summary>
internal sealed unsafe class GpuBackend : Backend
{
    // The threads that share a dense row, so that neighbours read neighbouring entries.
    private const int PerRow = 32;
    private const int MostThreads = 1 << 16, Downloaded = 128;

    private readonly Gpu gpu;
    private readonly int threads;
    private readonly ArrayView<double> values, rowParts, parts, folded;
    private readonly ArrayView<int> offsets, columns;

    public GpuBackend(Workspace workspace, HostMatrix matrix)
        : base(workspace, matrix)
    {
        gpu = workspace.Gpu!;
        threads = Math.Clamp(matrix.Order / 4, 1, MostThreads);
        (parts, folded) = (workspace.Allocate<double>(2 * threads), workspace.Allocate<double>(2 * Downloaded));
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
        AcceleratorStream stream, Index1D threads, double alpha, double beta, ArrayView<double> a, ArrayView<double> b,
        ArrayView<double> c, ArrayView<double> d, ArrayView<double> e, ArrayView<double> f, ArrayView<double> g,
        ArrayView<double> parts);

    private delegate void SparseLauncher(
        AcceleratorStream stream, Index1D rows, ArrayView<int> offsets, ArrayView<int> columns,
        ArrayView<double> values, ArrayView<double> x, ArrayView<double> y);

    private delegate void DenseLauncher(
        AcceleratorStream stream, Index1D threads, ArrayView<double> values, ArrayView<double> x,
        ArrayView<double> parts);

    private delegate void FoldLauncher(
        AcceleratorStream stream, Index1D threads, ArrayView<double> terms, ArrayView<double> sums);

    public static void OpKernel<TOp>(
        Index1D thread, double alpha, double beta, ArrayView<double> a, ArrayView<double> b, ArrayView<double> c,
        ArrayView<double> d, ArrayView<double> e, ArrayView<double> f, ArrayView<double> g, ArrayView<double> parts)
        where TOp : struct, IVectorOp
    {
        Sums<Scalar64> sums = default;
        for (long i = thread; i < a.Length; i += parts.Length / 2)
        {
            TOp.Apply<Scalar64, GpuEntries>(new(a, b, c, d, e, f, g, i), alpha, beta, ref sums);
        }

        parts[2 * thread] = sums.First.Value;
        parts[(2 * thread) + 1] = sums.Second.Value;
    }

    public static void SparseKernel(
        Index1D row, ArrayView<int> offsets, ArrayView<int> columns, ArrayView<double> values, ArrayView<double> x,
        ArrayView<double> y)
    {
        double sum = 0;
        for (int k = offsets[row], end = offsets[row + 1]; k < end; k++)
        {
            sum += values[k] * x[columns[k]];
        }

        y[row] = sum;
    }

    public static void DenseKernel(
        Index1D thread, ArrayView<double> values, ArrayView<double> x, ArrayView<double> parts)
    {
        long row = thread / PerRow, lane = thread % PerRow;
        double sum = 0;
        for (long column = lane; column < x.Length; column += PerRow)
        {
            sum += values[(row * x.Length) + column] * x[column];
        }

        parts[(lane * x.Length) + row] = sum;
    }

    /// <summary>Sums the terms whose indices agree modulo the number of sums.</summary>
    public static void FoldKernel(Index1D thread, ArrayView<double> terms, ArrayView<double> sums)
    {
        double sum = 0;
        for (long i = thread; i < terms.Length; i += sums.Length)
        {
            sum += terms[i];
        }

        sums[thread] = sum;
    }

    public override (double, double) Run<TOp>(double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
    {
        ArrayView<double>[] v = new ArrayView<double>[MostArrays];
        for (int i = 0; i < MostArrays; i++)
        {
            v[i] = GpuArray.Of(arrays[Math.Min(i, arrays.Length - 1)]);
        }

        gpu.Kernel<OpLauncher>(OpKernel<TOp>)(
            gpu.Stream, threads, alpha, beta, v[0], v[1], v[2], v[3], v[4], v[5], v[6], parts);
        if (threads > Downloaded)
        {
            Fold(parts, folded);
        }

        Span<double> terms = stackalloc double[2 * Math.Min(threads, Downloaded)];
        gpu.Download(threads > Downloaded ? folded : parts, terms);
        (double first, double second) = (0, 0);
        for (int i = 0; i < terms.Length; i += 2)
        {
            (first, second) = (first + terms[i], second + terms[i + 1]);
        }

        Workspace.Meter.Add(0);
        return (first, second);
    }

    public override (double, double) Multiply<TOp>(
        DeviceArray x, double alpha, double beta, params ReadOnlySpan<DeviceArray> arrays)
    {
        if (Matrix is DenseMatrix)
        {
            gpu.Kernel<DenseLauncher>(DenseKernel)(gpu.Stream, Matrix.Order * PerRow, values, GpuArray.Of(x), rowParts);
            Fold(rowParts, GpuArray.Of(arrays[0]));
        }
        else
        {
            gpu.Kernel<SparseLauncher>(SparseKernel)(
                gpu.Stream, Matrix.Order, offsets, columns, values, GpuArray.Of(x), GpuArray.Of(arrays[0]));
        }

        return Run<TOp>(alpha, beta, arrays);
    }

    private void Fold(ArrayView<double> terms, ArrayView<double> sums) =>
        gpu.Kernel<FoldLauncher>(FoldKernel)(gpu.Stream, sums.IntLength, terms, sums);
}

/// <summary>The arrays of an operation on a GPU, and one thread's index in them.</summary>
internal struct GpuEntries(
    ArrayView<double> a, ArrayView<double> b, ArrayView<double> c, ArrayView<double> d, ArrayView<double> e,
    ArrayView<double> f, ArrayView<double> g, long index) : IEntries<Scalar64>
{
    public readonly Scalar64 this[int array]
    {
        get => Of(array)[index];
        set => Of(array)[index] = value.Value;
    }

    private readonly ArrayView<double> Of(int i) =>
        i == 0 ? a : i == 1 ? b : i == 2 ? c : i == 3 ? d : i == 4 ? e : i == 5 ? f : g;
}
