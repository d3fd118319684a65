namespace Motes.Linear;

/// <summary>
/// Gathers, in one pass over a matrix's rows, the statistics by which the solvers choose a scaling and a method. A
/// row's ratio is the sum of the magnitudes off its diagonal, over the diagonal's magnitude. A matrix is dominant if no
/// ratio is above 1. A coupling is an entry off the diagonal.
/// </summary>
internal unsafe struct RowSurvey()
{
    /// <summary>
    /// Neighbours count as having near numbers if the <see cref="Bandwidth"/> is below this share of the order. A well
    /// numbered mesh is far below it, and a random order far above. The share was chosen by trial.
    /// </summary>
    public const double NarrowBandShare = 1.0 / 16;

    // This is the ratio of a row with a zero on its diagonal. It is finite, so that its logarithm can be averaged.
    private const double HugeRatio = 1e30;

    // A ratio up to this is 1 but for the rounding in the matrix's assembly.
    private const double DominantRatio = 1 + 1e-9;

    // A row sums to zero if its sum is below this share of its magnitudes, which is about ten roundings.
    private const double RoundingShare = 1e-15;

    // The remaining constants sort matrices into kinds, and were chosen by trial. If every ratio is below this one, the
    // diagonal alone is a good preconditioner.
    private const double StronglyDominantRatio = 0.95;

    // A matrix of diffusion may miss dominance by this much, as on a distorted mesh.
    private const double LaplacianRatio = 10, LaplacianExcess = 0.2;

    // A row is anisotropic if its couplings differ by more than this factor.
    private const double AnisotropicRange = 5;

    public double LargestRatio;

    /// <summary>The mean over all rows of the ratio's logarithm, counted as zero for a dominant row.</summary>
    public double Excess;

    public double LeastDiagonal = double.MaxValue, LargestDiagonal;

    /// <summary>The least and the greatest of the rows' sums of magnitudes, leaving out rows of zeros.</summary>
    public double LeastRow = double.MaxValue, LargestRow;

    /// <summary>
    /// The share of the rows with a coupling that is far weaker than their others, or of the diagonal's sign.
    /// </summary>
    public double AnisotropicShare;

    /// <summary>The mean distance from the diagonal to a row's first entry.</summary>
    public double Bandwidth;

    /// <summary>The least share of its row's diagonal that the highest or the lowest coupling of a row has.</summary>
    public double WeakestCoupling = 1;

    public int LongestRow;

    public bool RowsSumToZero = true, HasEmptyRow, HasPositiveDiagonal, HasNegativeDiagonal;

    /// <summary>The size of the largest row over that of the least.</summary>
    public readonly double RowRange => Math.Max(LargestRow / LeastRow, 1);

    /// <summary>Whether the diagonal is at least weakly dominant, to within rounding.</summary>
    public readonly bool IsDominant => LargestRatio <= DominantRatio;

    /// <summary>Whether the diagonal is so dominant that it leaves nothing for multigrid to do.</summary>
    public readonly bool IsStronglyDominant => LargestRatio < StronglyDominantRatio;

    /// <summary>Whether the diagonal is nearly dominant, as it is in the matrices of diffusion.</summary>
    public readonly bool IsLikeLaplacian => LargestRatio <= LaplacianRatio && Excess <= LaplacianExcess;

    /// <summary>Surveys the matrix with its columns multiplied by the factors, unless those are null.</summary>
    public static RowSurvey Of(HostMatrix matrix, double* columns)
    {
        int block = matrix.Block;
        RowSurvey[] parts = new RowSurvey[(matrix.Order + (long)block - 1) / block];
        matrix.ForRowBlocks((first, end) => parts[first / block] = OfRows(matrix, columns, first, end));
        RowSurvey all = new();
        foreach (RowSurvey part in parts)
        {
            all.AddBlock(part, matrix.Order);
        }

        return all;
    }

    /// <summary>Surveys a block of rows. In the result, the fields that are means still hold sums.</summary>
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
                    others += Math.Abs(value);
                    sum += value;
                    low = double.MinNative(low, value);
                    high = double.MaxNative(high, value);
                }
            }

            double size = Math.Abs(diagonal);
            double ratio = size > 0 ? double.MinNative(others / size, HugeRatio) : HugeRatio;
            part.LargestRatio = double.MaxNative(part.LargestRatio, ratio);
            part.Excess += ratio > DominantRatio ? Math.Log(ratio) : 0;
            part.LeastDiagonal = double.MinNative(part.LeastDiagonal, size);
            part.LargestDiagonal = double.MaxNative(part.LargestDiagonal, size);
            part.LeastRow = size + others > 0 ? double.MinNative(part.LeastRow, size + others) : part.LeastRow;
            part.LargestRow = double.MaxNative(part.LargestRow, size + others);
            double weakest = double.MinNative(Math.Abs(low), Math.Abs(high));
            if (weakest < part.WeakestCoupling * size)
            {
                part.WeakestCoupling = weakest / size;
            }

            // Under a positive diagonal the couplings should be negative, so the lowest is the strongest.
            part.AnisotropicShare +=
                others > 0 && (diagonal > 0 ? high > low / AnisotropicRange : low < high / AnisotropicRange) ? 1 : 0;
            part.Bandwidth += entries.Count > 0 ? Math.Abs(row - entries.Column(0)) : 0;
            part.LongestRow = Math.Max(part.LongestRow, entries.Count);
            part.RowsSumToZero &= Math.Abs(sum + diagonal) <= RoundingShare * (size + others);
            part.HasEmptyRow |= size + others == 0;
            part.HasPositiveDiagonal |= diagonal > 0;
            part.HasNegativeDiagonal |= diagonal < 0;
        }

        return part;
    }

    private void AddBlock(in RowSurvey part, int order)
    {
        LargestRatio = Math.Max(LargestRatio, part.LargestRatio);
        LongestRow = Math.Max(LongestRow, part.LongestRow);
        LeastDiagonal = Math.Min(LeastDiagonal, part.LeastDiagonal);
        LargestDiagonal = Math.Max(LargestDiagonal, part.LargestDiagonal);
        LeastRow = Math.Min(LeastRow, part.LeastRow);
        LargestRow = Math.Max(LargestRow, part.LargestRow);
        WeakestCoupling = Math.Min(WeakestCoupling, part.WeakestCoupling);
        Excess += part.Excess / order;
        AnisotropicShare += part.AnisotropicShare / order;
        Bandwidth += part.Bandwidth / order;
        RowsSumToZero &= part.RowsSumToZero;
        HasEmptyRow |= part.HasEmptyRow;
        HasPositiveDiagonal |= part.HasPositiveDiagonal;
        HasNegativeDiagonal |= part.HasNegativeDiagonal;
    }
}
