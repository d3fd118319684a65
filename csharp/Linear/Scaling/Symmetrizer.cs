using Motes.Compute;
using Motes.Spatial;

namespace Motes.Linear;

/// <summary>
/// Finds factors d for the rows that make a matrix symmetric, if any do. Symmetry demands dᵢ·aᵢⱼ = dⱼ·aⱼᵢ, so one row's
/// factor fixes those of its neighbours. A breadth-first search spreads the factors in this way over each connected
/// part, from a root whose factor is 1.
/// </summary>
internal static unsafe class Symmetrizer
{
    // The factors stay within these bounds, so that their squares neither overflow nor vanish.
    private const double LeastFactor = 1e-140, LargestFactor = 1e140;

    // A cancelled call is noticed after this many rows.
    private const int RowsBetweenPolls = 4096;

    // The sample has at most this many rows, and entries in each. The sizes were chosen by trial, to cost little.
    private const int SampledRows = 4096, SampledEntries = 64;

    /// <summary>
    /// Writes the factors. Unless the array of roots is null, it also writes the root of each row's part.
    /// </summary>
    public static void Find(HostMatrix matrix, double* factors, int* roots = null)
    {
        // A factor of zero marks a row that the search has not reached.
        using Arena scratch = new();
        ArenaArray<int> queue = scratch.AllocArray<int>(matrix.Order);
        new Span<double>(factors, matrix.Order).Clear();
        for (int root = 0, head = 0, tail = 0; root < matrix.Order; root++)
        {
            if (factors[root] == 0)
            {
                factors[root] = 1;
                queue[tail] = root;
                tail++;
            }

            for (; head < tail; head++)
            {
                int row = queue[head];
                HostMatrix.Row entries = matrix.RowAt(row);
                for (int k = 0; k < entries.Count; k++)
                {
                    int other = entries.Column(k);
                    double mirror = factors[other] == 0 && entries.Values[k] != 0 ? matrix.At(other, row) : 0;
                    if (mirror != 0)
                    {
                        double factor = factors[row] * Math.Abs(entries.Values[k] / mirror);
                        factors[other] = Math.Clamp(factor, LeastFactor, LargestFactor);
                        queue[tail] = other;
                        tail++;
                    }
                }

                if (roots is not null)
                {
                    roots[row] = root;
                }

                if (head % RowsBetweenPolls == 0)
                {
                    matrix.Workspace.Meter.Add(0);
                }
            }
        }
    }

    /// <summary>
    /// Measures how far from symmetric the scaled matrix is, as the sum of |log |aᵢⱼ/aⱼᵢ|| over a sample of its
    /// entries. An array of factors that is null stands for ones.
    /// </summary>
    public static double Asymmetry(HostMatrix matrix, double* rows, double* columns)
    {
        double sum = 0;
        for (int draw = 0; draw < Math.Min(matrix.Order, SampledRows); draw++)
        {
            int i = CellList.Sample(draw, matrix.Order);
            HostMatrix.Row entries = matrix.RowAt(i);
            for (int k = 0; k < Math.Min(entries.Count, SampledEntries); k++)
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
