using System.Numerics;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Multiplies by a dense matrix four rows at a time. The rows share each load of x, and reading four streams at once
/// keeps the memory busy.
/// </summary>
internal sealed unsafe class DenseProduct<T, TReal>(DenseMatrix matrix) : IProduct
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    private const int RowsAtOnce = 4;

    [MethodImpl(AggressiveOptimization)]
    public void Multiply(double* x, double* y, int first, int end)
    {
        nint order = matrix.Order;
        nint whole = order - (order % T.Count);
        for (int row = first; row < end; row += RowsAtOnce)
        {
            // Past the end, the last row is taken again.
            int second = Math.Min(row + 1, end - 1);
            int third = Math.Min(row + 2, end - 1);
            int last = Math.Min(row + 3, end - 1);
            double* a = matrix.RowAt(row).Values, b = matrix.RowAt(second).Values;
            double* c = matrix.RowAt(third).Values, d = matrix.RowAt(last).Values;
            T sumA = default, sumB = default, sumC = default, sumD = default;
            for (nint j = 0; j < whole; j += T.Count)
            {
                T part = *(T*)(x + j);
                sumA = T.MulAdd(*(T*)(a + j), part, sumA);
                sumB = T.MulAdd(*(T*)(b + j), part, sumB);
                sumC = T.MulAdd(*(T*)(c + j), part, sumC);
                sumD = T.MulAdd(*(T*)(d + j), part, sumD);
            }

            y[row] = Finish(sumA, a, x, whole, order);
            y[second] = Finish(sumB, b, x, whole, order);
            y[third] = Finish(sumC, c, x, whole, order);
            y[last] = Finish(sumD, d, x, whole, order);
        }
    }

    /// <summary>
    /// Completes an inner product, by summing the lanes and adding the terms that did not fill a vector.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static double Finish(T lanes, double* row, double* x, nint first, nint end)
    {
        double sum = double.CreateTruncating(T.Sum(lanes));
        for (; first < end; first++)
        {
            sum += row[first] * x[first];
        }

        return sum;
    }
}
