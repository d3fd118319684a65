using ILGPU;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Holds the kernels of <see cref="GpuBackend"/>. A sum over a vector takes several of them: each thread of an
/// operation leaves its own part, the parts are folded into fewer, and one thread adds up those. No atomic operation is
/// used, so the sums are the same on every run. The parts of an operation's two sums alternate in one array.
/// </summary>
internal static class GpuKernels
{
    /// <summary>
    /// So many threads share a dense row, so that neighbours read neighbouring entries. This is one CUDA warp.
    /// </summary>
    public const int ThreadsPerRow = 32;

    /// <summary>An operation has this many sums.</summary>
    public const int SumCount = 2;

    /// <summary>
    /// Runs an operation, in which each thread takes every so many indices and leaves its parts of the sums.
    /// </summary>
    public static void OpKernel<TOp>(
        Index1D thread, Operands given, ArrayView<Recurrence> state, ArrayView<double> a, ArrayView<double> b,
        ArrayView<double> c, ArrayView<double> d, ArrayView<double> e, ArrayView<double> f, ArrayView<double> g,
        ArrayView<double> parts)
        where TOp : struct, IVectorOp
    {
        if (state[0].HaltedBatch == given.Batch)
        {
            return;
        }

        double alpha = given.AreGiven == 1 ? given.Alpha : state[0].FirstCoefficient;
        double beta = given.AreGiven == 1 ? given.Beta : state[0].SecondCoefficient;
        Sums<Scalar64> sums = default;
        for (long i = thread; i < a.Length; i += parts.Length / SumCount)
        {
            TOp.Apply<Scalar64, GpuEntries>(new(a, b, c, d, e, f, g, i), alpha, beta, ref sums);
        }

        parts[SumCount * thread] = sums.First.Value;
        parts[(SumCount * thread) + 1] = sums.Second.Value;
    }

    /// <summary>Computes y = A·x for compressed rows, with one thread for each row.</summary>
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

    /// <summary>
    /// Computes each thread's part of a row of A·x. <see cref="FoldKernel"/> then adds up the parts of each row.
    /// </summary>
    public static void DenseKernel(
        Index1D thread, ArrayView<double> values, ArrayView<double> x, ArrayView<double> parts)
    {
        long row = thread / ThreadsPerRow, lane = thread % ThreadsPerRow;
        double sum = 0;
        for (long column = lane; column < x.Length; column += ThreadsPerRow)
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

    /// <summary>
    /// Adds up an operation's two sums on one thread, takes a scalar step, and writes the <see cref="BatchLog"/>.
    /// </summary>
    public static void StepKernel<TStep>(
        Index1D thread, BatchPlace place, ArrayView<double> terms, ArrayView<Recurrence> state, ArrayView<double> log)
        where TStep : struct, IScalarStep
    {
        if (state[0].HaltedBatch == place.Batch)
        {
            return;
        }

        double first = SumOf(terms, 0), second = SumOf(terms, 1);
        Recurrence next = TStep.Apply(state[0], first, second, place.Target);
        bool hasEnded = TStep.EndsIteration && !(next.Norm > place.Target && next.Norm <= double.MaxValue);
        state[0] = next with { HaltedBatch = hasEnded || next.HasFailed == 1 ? place.Batch : 0 };
        log[BatchLog.EndedIterations] = place.EndedIterations + (TStep.EndsIteration ? 1 : 0);
        log[BatchLog.HasFailed] = next.HasFailed;
        log[BatchLog.FirstNorm + place.EndedIterations] = next.Norm;
    }

    /// <summary>
    /// Adds up an operation's two sums on one thread, and prepares the next step of Gram-Schmidt, which subtracts the
    /// second sum times a vector. The log gets the latest first sum, followed by the second sum of each step.
    /// </summary>
    public static void ProjectionKernel(
        Index1D thread, int place, ArrayView<double> terms, ArrayView<Recurrence> state, ArrayView<double> log)
    {
        double first = SumOf(terms, 0), second = SumOf(terms, 1);
        state[0] = new() { FirstCoefficient = 1, SecondCoefficient = -second };
        log[0] = first;
        log[1 + place] = second;
    }

    private static double SumOf(ArrayView<double> terms, int which)
    {
        double sum = 0;
        for (int i = which; i < terms.IntLength; i += SumCount)
        {
            sum += terms[i];
        }

        return sum;
    }
}

/// <summary>What the host tells an operation's kernel.</summary>
/// <param name="Alpha">The operation's first coefficient.</param>
/// <param name="Beta">The operation's second coefficient.</param>
/// <param name="AreGiven">This is 1 if those are to be used, and 0 if the <see cref="Recurrence"/> gives them.</param>
/// <param name="Batch">The number of the operation's batch, counted from 1, or <see cref="NoBatch"/>.</param>
internal readonly record struct Operands(double Alpha, double Beta, int AreGiven, int Batch)
{
    public const int NoBatch = -1;
}

/// <summary>The norm at which a batch halts, its number, and how many of its iterations have been queued.</summary>
internal readonly record struct BatchPlace(double Target, int Batch, int EndedIterations);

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
