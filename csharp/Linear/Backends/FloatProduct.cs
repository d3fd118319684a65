using System.Numerics;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A dense product with the entries rounded to floats, which halves the bytes that bound its speed. It serves for the
/// small corrections of an iteration that takes the true residual every so often.
/// </summary>
internal sealed unsafe class FloatProduct(float* rows, int order, int stride, double unit) : IProduct
{
    /// <summary>Null if some entry is too small beside the largest for a float.</summary>
    public static FloatProduct? Of(Workspace workspace, DenseMatrix matrix)
    {
        if (Vector<float>.Count > 8)
        {
            // The zeros after x would not fill so wide a vector.
            return null;
        }

        (int order, double unit) = (matrix.Order, Math.ScaleB(1, Math.ILogB(matrix.MaxAbs)));
        int stride = Lanes.Simd.RoundUp(order, 8);
        float* rows = workspace.Arena.Alloc<float>((long)order * stride);
        bool fits = true;
        workspace.Team.ForBlocks(order, matrix.Block, (first, end) =>
        {
            (double scale, bool lost) = (1 / unit, false);
            for (int row = first; row < end; row++)
            {
                double* from = matrix.RowAt(row).Values;
                float* to = rows + ((long)row * stride);
                for (nint column = 0; column < stride; column++)
                {
                    double value = column < order ? from[column] * scale : 0;
                    to[column] = (float)value;
                    lost |= Math.Abs(value) < 1e-37 & value != 0;
                }
            }

            if (lost)
            {
                fits = false;
            }
        });
        return fits ? new(rows, order, stride, unit) : null;
    }

    [MethodImpl(AggressiveOptimization)]
    public void Multiply(double* x, double* y, int first, int end)
    {
        for (int row = first; row < end; row += 4)
        {
            // Past the end, the last row is taken again. The zeros after x meet the zeros after each row.
            float* a = Row(row), b = Row(Math.Min(row + 1, end - 1));
            float* c = Row(Math.Min(row + 2, end - 1)), d = Row(Math.Min(row + 3, end - 1));
            Vector<double> sumA = default, sumB = default, sumC = default, sumD = default;
            for (nint j = 0; j < order; j += Vector<float>.Count)
            {
                Vector<double> low = Vector.Load(x + j), high = Vector.Load(x + j + Vector<double>.Count);
                sumA += Terms(a + j, low, high);
                sumB += Terms(b + j, low, high);
                sumC += Terms(c + j, low, high);
                sumD += Terms(d + j, low, high);
            }

            ReadOnlySpan<double> sums = [Vector.Sum(sumA), Vector.Sum(sumB), Vector.Sum(sumC), Vector.Sum(sumD)];
            for (int k = 0; k < Math.Min(4, end - row); k++)
            {
                y[row + k] = unit * sums[k];
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static Vector<double> Terms(float* entries, Vector<double> low, Vector<double> high)
    {
        Vector<float> narrow = Vector.Load(entries);
        return Vector.MultiplyAddEstimate(Vector.WidenLower(narrow), low, Vector.WidenUpper(narrow) * high);
    }

    private float* Row(int row) => rows + ((long)row * stride);
}
