using System.Numerics;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Multiplies by a copy of a dense matrix whose entries are rounded to floats, which halves the bytes that bound the
/// product's speed. It serves for the small corrections of an iteration that takes the true residual every so often.
/// The copy is divided by a power of two, its unit, to bring it into the range of floats.
/// </summary>
internal sealed unsafe class FloatProduct(float* rows, int order, int stride, double unit) : IProduct
{
    private const int RowsAtOnce = 4;

    // The arrays of doubles are padded with zeros to a multiple of this, and the rows of the copy are padded to match.
    private const int Padding = 8;

    // Floats begin to lose digits to underflow at about a tenth of this.
    private const double LeastFloat = 1e-37;

    /// <summary>Makes the copy. Returns null if some entry is too small beside the largest for a float.</summary>
    public static FloatProduct? Of(Workspace workspace, DenseMatrix matrix)
    {
        if (Vector<float>.Count > Padding)
        {
            // The zeros after x would not fill so wide a vector.
            return null;
        }

        int order = matrix.Order;
        double unit = Math.ScaleB(1, Math.ILogB(matrix.MaxAbs));
        int stride = Lanes.Simd.RoundUp(order, Padding);
        float* rows = workspace.Arena.Alloc<float>((long)order * stride);
        bool fits = true;
        workspace.Team.ForBlocks(order, matrix.Block, (first, end) =>
        {
            double scale = 1 / unit;
            bool lost = false;
            for (int row = first; row < end; row++)
            {
                double* from = matrix.RowAt(row).Values;
                float* to = rows + ((long)row * stride);
                for (nint column = 0; column < stride; column++)
                {
                    double value = column < order ? from[column] * scale : 0;
                    to[column] = (float)value;
                    lost |= Math.Abs(value) < LeastFloat & value != 0;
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
        for (int row = first; row < end; row += RowsAtOnce)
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
            for (int k = 0; k < Math.Min(RowsAtOnce, end - row); k++)
            {
                y[row + k] = unit * sums[k];
            }
        }
    }

    /// <summary>
    /// Widens a vector of floats into two of doubles, and multiplies those by the matching parts of x.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static Vector<double> Terms(float* entries, Vector<double> low, Vector<double> high)
    {
        Vector<float> narrow = Vector.Load(entries);
        return Vector.MultiplyAddEstimate(Vector.WidenLower(narrow), low, Vector.WidenUpper(narrow) * high);
    }

    private float* Row(int row) => rows + ((long)row * stride);
}
