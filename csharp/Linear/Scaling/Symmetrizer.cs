using Motes.Compute;
using Motes.Spatial;

namespace Motes.Linear;

/// <summary>
/// Factors for the rows that make a matrix symmetric, if any do. They follow from the pairs of mirrored entries along a
/// breadth-first spanning forest, and are 1 at each root.
/// </summary>
internal static unsafe class Symmetrizer
{
    /// <summary>Writes the factors, and each row's root if asked.</summary>
    public static void Find(HostMatrix matrix, double* factors, int* roots = null)
    {
        using Arena scratch = new();
        ArenaArray<int> queue = scratch.AllocArray<int>(matrix.Order);
        new Span<double>(factors, matrix.Order).Clear();
        for (int root = 0, head = 0, tail = 0; root < matrix.Order; root++)
        {
            if (factors[root] == 0)
            {
                (factors[root], queue[tail++]) = (1, root);
            }

            for (; head < tail; head++)
            {
                int row = queue[head];
                HostMatrix.Row entries = matrix.RowAt(row);
                for (int k = 0; k < entries.Count; k++)
                {
                    int other = entries.Column(k);
                    if (factors[other] == 0 && entries.Values[k] != 0 && matrix.At(other, row) is not 0 and var mirror)
                    {
                        factors[other] = Math.Clamp(factors[row] * Math.Abs(entries.Values[k] / mirror), 1e-140, 1e140);
                        queue[tail++] = other;
                    }
                }

                if (roots is not null)
                {
                    roots[row] = root;
                }

                if (head % 4096 == 0)
                {
                    matrix.Workspace.Meter.Add(0);
                }
            }
        }
    }

    /// <summary>
    /// How far from symmetric the scaled matrix is, on a sample of its mirrored pairs. Null factors are 1.
    /// </summary>
    public static double Asymmetry(HostMatrix matrix, double* rows, double* columns)
    {
        double sum = 0;
        for (int draw = 0; draw < Math.Min(matrix.Order, 4096); draw++)
        {
            int i = CellList.Sample(draw, matrix.Order);
            HostMatrix.Row entries = matrix.RowAt(i);
            for (int k = 0; k < Math.Min(entries.Count, 64); k++)
            {
                int j = entries.Column(k);
                double ratio = entries.Values[k] / matrix.At(j, i) * (rows is null ? 1 : rows[i] / rows[j]) *
                    (columns is null ? 1 : columns[j] / columns[i]);
                sum += double.IsNormal(ratio) ? Math.Abs(Math.Log(Math.Abs(ratio))) : 0;
            }
        }

        return sum;
    }
}
