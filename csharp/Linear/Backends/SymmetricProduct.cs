using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Linear;

/// <summary>
/// Reads the lower triangle alone, since the memory's speed bounds a dense product. Each strip of rows has its own
/// part of the result, and the parts are added in order.
/// </summary>
internal sealed unsafe class SymmetricProduct<T, TReal>(Workspace workspace, DenseMatrix matrix) : IProduct
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    private readonly int strips = Math.Min(matrix.Order / 128, 128), stride = Simd.RoundUp(matrix.Order);
    private readonly double* parts = workspace.Arena.Alloc<double>(128L * Simd.RoundUp(matrix.Order), sparse: true);

    public void Prepare(double* x) => workspace.Team.For(strips, (strip, _) =>
    {
        double* part = parts + ((long)strip * stride);
        int end = Start(strip + 1), row = Start(strip);
        new Span<double>(part, end).Clear();
        for (; row + 4 <= end; row += 4)
        {
            AddFour(row, x, part);
        }

        for (; row < end; row++)
        {
            AddRest(row, default, 0, x, part);
        }
    });

    public void Multiply(double* x, double* y, int first, int end)
    {
        new Span<double>(y + first, end - first).Clear();
        for (int strip = 0; strip < strips; strip++)
        {
            for (int row = first, stop = Math.Min(end, Start(strip + 1)); row < stop; row++)
            {
                y[row] += parts[((long)strip * stride) + row];
            }
        }
    }

    // The strips have equal areas.
    private int Start(int strip) =>
        strip == strips ? matrix.Order : (int)(matrix.Order * Math.Sqrt((double)strip / strips)) & ~3;

    [MethodImpl(AggressiveOptimization)]
    private void AddFour(int row, double* x, double* part)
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

        AddRest(row, sumA, j, x, part);
        AddRest(row + 1, sumB, j, x, part);
        AddRest(row + 2, sumC, j, x, part);
        AddRest(row + 3, sumD, j, x, part);
    }

    [MethodImpl(AggressiveInlining)]
    private void AddRest(int row, T lanes, nint first, double* x, double* part)
    {
        double* a = matrix.RowAt(row).Values;
        part[row] += DenseProduct<T, TReal>.Finish(lanes, a, x, first, row + 1);
        for (; first < row; first++)
        {
            part[first] += a[first] * x[row];
        }
    }
}
