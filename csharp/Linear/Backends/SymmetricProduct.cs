using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Multiplies by a dense symmetric matrix, and reads only its lower triangle, since the memory's speed bounds a dense
/// product. Each entry is used twice, for its own row and for its mirror image's. A strip of rows therefore adds to all
/// the rows before it. So each strip has its own array for its part of the result, and the parts are added in order.
/// </summary>
internal sealed unsafe class SymmetricProduct<T, TReal>(Workspace workspace, DenseMatrix matrix) : IProduct
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    private const int RowsAtOnce = 4;

    // More strips balance the threads better, but leave more parts to add. These limits were chosen by trial.
    private const int MeanRowsPerStrip = 128, MostStrips = 128;

    private readonly int strips = Math.Min(matrix.Order / MeanRowsPerStrip, MostStrips);
    private readonly int stride = Simd.RoundUp(matrix.Order);
    private readonly double* parts =
        workspace.Arena.Alloc<double>((long)MostStrips * Simd.RoundUp(matrix.Order), sparse: true);

    /// <summary>Computes each strip's part of the result.</summary>
    public void Prepare(double* x) => workspace.Team.For(strips, (strip, _) =>
    {
        double* part = parts + ((long)strip * stride);
        int end = FirstRowOf(strip + 1), row = FirstRowOf(strip);
        new Span<double>(part, end).Clear();
        for (; row + RowsAtOnce <= end; row += RowsAtOnce)
        {
            AddFourRows(row, x, part);
        }

        for (; row < end; row++)
        {
            FinishRow(row, default, 0, x, part);
        }
    });

    /// <summary>Adds the parts up.</summary>
    public void Multiply(double* x, double* y, int first, int end)
    {
        new Span<double>(y + first, end - first).Clear();
        for (int strip = 0; strip < strips; strip++)
        {
            for (int row = first, stop = Math.Min(end, FirstRowOf(strip + 1)); row < stop; row++)
            {
                y[row] += parts[((long)strip * stride) + row];
            }
        }
    }

    /// <summary>
    /// The square root gives the strips equal areas of the triangle. Each starts with a whole group of rows.
    /// </summary>
    private int FirstRowOf(int strip) => strip == strips
        ? matrix.Order
        : (int)(matrix.Order * Math.Sqrt((double)strip / strips)) & ~(RowsAtOnce - 1);

    [MethodImpl(AggressiveOptimization)]
    private void AddFourRows(int row, double* x, double* part)
    {
        double* a = matrix.RowAt(row).Values, b = a + matrix.Order, c = b + matrix.Order, d = c + matrix.Order;
        T xA = T.Broadcast(x[row]), xB = T.Broadcast(x[row + 1]);
        T xC = T.Broadcast(x[row + 2]), xD = T.Broadcast(x[row + 3]);
        T sumA = default, sumB = default, sumC = default, sumD = default;
        nint j = 0;
        for (; j + T.Count <= row; j += T.Count)
        {
            T ofA = *(T*)(a + j), ofB = *(T*)(b + j), ofC = *(T*)(c + j), ofD = *(T*)(d + j), ofX = *(T*)(x + j);
            sumA = T.MulAdd(ofA, ofX, sumA);
            sumB = T.MulAdd(ofB, ofX, sumB);
            sumC = T.MulAdd(ofC, ofX, sumC);
            sumD = T.MulAdd(ofD, ofX, sumD);
            *(T*)(part + j) = T.MulAdd(ofA, xA, T.MulAdd(ofB, xB, *(T*)(part + j))) + T.MulAdd(ofC, xC, ofD * xD);
        }

        FinishRow(row, sumA, j, x, part);
        FinishRow(row + 1, sumB, j, x, part);
        FinishRow(row + 2, sumC, j, x, part);
        FinishRow(row + 3, sumD, j, x, part);
    }

    /// <summary>
    /// Adds a row's sum so far, and its remaining entries up to the diagonal with their mirror images.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private void FinishRow(int row, T lanes, nint first, double* x, double* part)
    {
        double* a = matrix.RowAt(row).Values;
        part[row] += DenseProduct<T, TReal>.Finish(lanes, a, x, first, row + 1);
        for (; first < row; first++)
        {
            part[first] += a[first] * x[row];
        }
    }
}
