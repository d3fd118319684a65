namespace Motes.Linear;

/// <summary>
/// What one pass over a matrix's rows tells of its kind and its scaling. A row's ratio is the sum of the magnitudes off
/// its diagonal, over the diagonal's.
/// </summary>
internal unsafe struct RowSurvey()
{
    /// <summary>
    /// Neighbours count as having near numbers if the <see cref="Bandwidth"/> is below this share of the order. A well
    /// numbered mesh is far below it, and a random order far above. The share was chosen by trial.
    /// </summary>
    public const double NarrowBandShare = 1.0 / 16;

    private const double Infinite = 1e30;

    public double LargestRatio;

    /// <summary>The mean of the ratios' logarithms, where those are above zero.</summary>
    public double Excess;

    public double LeastDiagonal = double.MaxValue, LargestDiagonal;

    /// <summary>The least and the greatest of the rows' sums of magnitudes, leaving out rows of zeros.</summary>
    public double LeastRow = double.MaxValue, LargestRow;

    /// <summary>
    /// The share of the rows with a coupling that is far weaker than their others, or of the diagonal's sign.
    /// </summary>
    public double Anisotropic;

    /// <summary>The mean distance from the diagonal to a row's first entry.</summary>
    public double Bandwidth;

    /// <summary>The least share of its row's diagonal that the highest or the lowest coupling of a row has.</summary>
    public double WeakestCoupling = 1;

    public int LongestRow;

    public bool RowsSumToZero = true, HasEmptyRow, HasPositiveDiagonal, HasNegativeDiagonal;

    public readonly double RowRange => Math.Max(LargestRow / LeastRow, 1);

    /// <summary>Weakly, and to within rounding.</summary>
    public readonly bool IsDominant => LargestRatio <= 1 + 1e-9;

    /// <summary>So dominant a diagonal leaves nothing for multigrid to do.</summary>
    public readonly bool IsStronglyDominant => LargestRatio < 0.95;

    /// <summary>Nearly dominant, as the matrices of diffusion are.</summary>
    public readonly bool IsLikeLaplacian => LargestRatio <= 10 && Excess <= 0.2;

    /// <summary>Of the matrix with its columns multiplied by the factors, if there are any.</summary>
    public static RowSurvey Of(HostMatrix matrix, double* columns)
    {
        int block = matrix.Block;
        RowSurvey[] parts = new RowSurvey[(matrix.Order + (long)block - 1) / block];
        matrix.ForRowBlocks((first, end) => parts[first / block] = OfRows(matrix, columns, first, end));
        RowSurvey all = new();
        foreach (RowSurvey part in parts)
        {
            (all.LargestRatio, all.LongestRow) =
                (Math.Max(all.LargestRatio, part.LargestRatio), Math.Max(all.LongestRow, part.LongestRow));
            all.LeastDiagonal = Math.Min(all.LeastDiagonal, part.LeastDiagonal);
            all.LargestDiagonal = Math.Max(all.LargestDiagonal, part.LargestDiagonal);
            (all.LeastRow, all.LargestRow) =
                (Math.Min(all.LeastRow, part.LeastRow), Math.Max(all.LargestRow, part.LargestRow));
            all.WeakestCoupling = Math.Min(all.WeakestCoupling, part.WeakestCoupling);
            all.Excess += part.Excess / matrix.Order;
            all.Anisotropic += part.Anisotropic / matrix.Order;
            all.Bandwidth += part.Bandwidth / matrix.Order;
            all.RowsSumToZero &= part.RowsSumToZero;
            all.HasEmptyRow |= part.HasEmptyRow;
            all.HasPositiveDiagonal |= part.HasPositiveDiagonal;
            all.HasNegativeDiagonal |= part.HasNegativeDiagonal;
        }

        return all;
    }

    [MethodImpl(AggressiveOptimization)]
    private static RowSurvey OfRows(HostMatrix matrix, double* columns, int first, int end)
    {
        RowSurvey part = new();
        for (int row = first; row < end; row++)
        {
            HostMatrix.Row entries = matrix.RowAt(row);
            double diagonal = 0, others = 0, sum = 0, low = double.MaxValue, high = double.MinValue;
            for (int k = 0; k < entries.Count; k++)
            {
                int column = entries.Column(k);
                double value = columns is null ? entries.Values[k] : entries.Values[k] * columns[column];
                if (column == row)
                {
                    diagonal = value;
                }
                else if (value != 0)
                {
                    (others, sum) = (others + Math.Abs(value), sum + value);
                    (low, high) = (double.MinNative(low, value), double.MaxNative(high, value));
                }
            }

            double size = Math.Abs(diagonal), ratio = size > 0 ? double.MinNative(others / size, Infinite) : Infinite;
            part.LargestRatio = double.MaxNative(part.LargestRatio, ratio);
            part.Excess += ratio > 1 + 1e-9 ? Math.Log(ratio) : 0;
            part.LeastDiagonal = double.MinNative(part.LeastDiagonal, size);
            part.LargestDiagonal = double.MaxNative(part.LargestDiagonal, size);
            part.LeastRow = size + others > 0 ? double.MinNative(part.LeastRow, size + others) : part.LeastRow;
            part.LargestRow = double.MaxNative(part.LargestRow, size + others);
            double weakest = double.MinNative(Math.Abs(low), Math.Abs(high));
            if (weakest < part.WeakestCoupling * size)
            {
                part.WeakestCoupling = weakest / size;
            }

            part.Anisotropic += others > 0 && (diagonal > 0 ? high > low / 5 : low < high / 5) ? 1 : 0;
            part.Bandwidth += entries.Count > 0 ? Math.Abs(row - entries.Column(0)) : 0;
            part.LongestRow = Math.Max(part.LongestRow, entries.Count);
            part.RowsSumToZero &= Math.Abs(sum + diagonal) <= 1e-15 * (size + others);
            part.HasEmptyRow |= size + others == 0;
            part.HasPositiveDiagonal |= diagonal > 0;
            part.HasNegativeDiagonal |= diagonal < 0;
        }

        return part;
    }
}
