using ILGPU;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>The kernels of <see cref="GpuBackend"/>.</summary>
internal static class GpuKernels
{
    /// <summary>The threads that share a dense row, so that neighbours read neighbouring entries.</summary>
    public const int PerRow = 32;

    public static void OpKernel<TOp>(
        Index1D thread, Operands given, ArrayView<Recurrence> state, ArrayView<double> a, ArrayView<double> b,
        ArrayView<double> c, ArrayView<double> d, ArrayView<double> e, ArrayView<double> f, ArrayView<double> g,
        ArrayView<double> parts)
        where TOp : struct, IVectorOp
    {
        if (state[0].Halted == given.Batch)
        {
            return;
        }

        double alpha = given.AreGiven == 1 ? given.Alpha : state[0].First;
        double beta = given.AreGiven == 1 ? given.Beta : state[0].Second;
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

    /// <summary>
    /// One thread adds the terms of an operation's two sums, and takes a step. The log holds how many iterations of
    /// the batch have ended, whether the method has failed, and then the norms.
    /// </summary>
    public static void StepKernel<TStep>(
        Index1D thread, BatchPlace place, ArrayView<double> terms, ArrayView<Recurrence> state, ArrayView<double> log)
        where TStep : struct, IScalarStep
    {
        if (state[0].Halted == place.Batch)
        {
            return;
        }

        double first = SumOf(terms, 0), second = SumOf(terms, 1);
        Recurrence next = TStep.Apply(state[0], first, second, place.Target);
        bool hasEnded = TStep.EndsIteration && !(next.Norm > place.Target && next.Norm <= double.MaxValue);
        state[0] = next with { Halted = hasEnded || next.HasFailed == 1 ? place.Batch : 0 };
        log[0] = place.EndedIterations + (TStep.EndsIteration ? 1 : 0);
        log[1] = next.HasFailed;
        log[2 + place.EndedIterations] = next.Norm;
    }

    /// <summary>One thread makes the second sum the next operation's coefficient, and logs both.</summary>
    public static void ProjectionKernel(
        Index1D thread, int place, ArrayView<double> terms, ArrayView<Recurrence> state, ArrayView<double> log)
    {
        double first = SumOf(terms, 0), second = SumOf(terms, 1);
        state[0] = new() { First = 1, Second = -second };
        log[0] = first;
        log[1 + place] = second;
    }

    private static double SumOf(ArrayView<double> terms, int which)
    {
        double sum = 0;
        for (int i = which; i < terms.IntLength; i += 2)
        {
            sum += terms[i];
        }

        return sum;
    }
}

/// <param name="Alpha">An operation's first number.</param>
/// <param name="Beta">Its second.</param>
/// <param name="AreGiven">0 takes the two from the <see cref="Recurrence"/> instead.</param>
/// <param name="Batch">The number of its batch, from 1; or −1 if it is in none.</param>
internal readonly record struct Operands(double Alpha, double Beta, int AreGiven, int Batch);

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
