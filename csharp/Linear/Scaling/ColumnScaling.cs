using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Finds factors for the columns that undo the units of the unknowns. For a matrix that may come from a mesh, it looks
/// for factors that make the diagonal dominant, which is what multigrid needs. Failing that, it uses
/// <see cref="SinkhornScaling"/> if some column is tiny, and otherwise leaves the columns alone.
/// </summary>
/// <remarks>
/// A row's ratio, as in <see cref="RowSurvey"/>, is the sum of the magnitudes off its diagonal over that on it.
/// </remarks>
internal static unsafe class ColumnScaling
{
    // The factors stay within this ratio of 1, so that the squares of scaled vectors remain far from overflow.
    private const double LargestFactor = 1e45;

    // The remaining constants were chosen by trial. They trade the time of a search against missing a bad scaling. If
    // no row's ratio is above the first number, the columns are left alone. A ratio above the second is suspect by
    // itself.
    private const double DominantRatio = 1.001, LargeRatio = 100;

    // Between those, the diagonal must vary too. Above the moderate ratio a small range of the diagonal is suspect, and
    // below it only a large one.
    private const double ModerateRatio = 2, SmallDiagonalRange = 1.5, LargeDiagonalRange = 1e4;

    // The range of a candidate's factors may be this many times what the matrix's own ranges can explain.
    private const double RangeMargin = 16;

    // A candidate must halve the survey's excess, and bring it below the first number. Below the second, the excess is
    // mere rounding, and no later candidate is preferred.
    private const double LargestExcess = 2, NegligibleExcess = 1e-9;

    // A column is small if each of its entries is below this share of the largest in that entry's row.
    private const double SmallColumnShare = 1e-4;

    /// <summary>Returns the factors, or null if the columns are scaled well enough.</summary>
    public static double* Find(HostMatrix matrix)
    {
        RowSurvey survey = matrix.Survey;
        if (survey.LargestRatio <= DominantRatio)
        {
            return null;
        }

        double diagonalRange = survey.LargestDiagonal / survey.LeastDiagonal;
        double suspectRange = survey.LargestRatio > ModerateRatio ? SmallDiagonalRange : LargeDiagonalRange;
        bool isSuspect = survey.LargestRatio > LargeRatio || diagonalRange > suspectRange;
        bool mayBeMesh = !matrix.IsDense && matrix.ZeroOnDiagonal < 0 && matrix.Entries > 2L * matrix.Order;
        double* factors = isSuspect && mayBeMesh ? ForDominance(matrix, diagonalRange) : null;
        if (factors is null && survey.LargestRatio > LargeRatio && HasSmallColumn(matrix))
        {
            factors = SinkhornScaling.Find(matrix);
            Centre(factors, matrix.Order);
        }

        return factors;
    }

    /// <summary>
    /// Returns the candidate that best restores a dominant diagonal, or null if none helps. Multigrid needs more than
    /// entries of one size: a constant must nearly solve A·x = 0, which shows as a dominant diagonal.
    /// </summary>
    private static double* ForDominance(HostMatrix matrix, double diagonalRange)
    {
        using Arena scratch = new();
        double* symmetrizer = scratch.Alloc<double>(matrix.Order), trial = scratch.Alloc<double>(matrix.Order);
        Symmetrizer.Find(matrix, symmetrizer);

        // Strong convection also has a symmetric form, but with factors that grow exponentially along the flow.
        double mostRange = RangeMargin * Math.Pow(diagonalRange * matrix.Survey.LargestRatio, 2);
        double excessToBeat = Math.Min(matrix.Survey.Excess / 2, LargestExcess);
        double* best = null;
        foreach (Func<int, double> candidate in Candidates(matrix.Diagonal, symmetrizer))
        {
            for (int i = 0; i < matrix.Order; i++)
            {
                trial[i] = candidate(i);
            }

            ScalePrescribedUnknowns(matrix, trial);
            double range = Centre(trial, matrix.Order);
            double excess = range <= mostRange ? RowSurvey.Of(matrix, trial).Excess : double.PositiveInfinity;
            if (excess < excessToBeat)
            {
                best = best is null ? matrix.Workspace.Arena.Alloc<double>(matrix.Order) : best;
                new Span<double>(trial, matrix.Order).CopyTo(new(best, matrix.Order));
                excessToBeat = excess < NegligibleExcess ? 0 : excess;
            }
        }

        return best;
    }

    /// <summary>
    /// Each candidate gives a column's factor, and is exact for one way in which units can spoil a matrix.
    /// </summary>
    private static Func<int, double>[] Candidates(double* diagonal, double* symmetrizer) =>
    [
        // This one suits a matrix that had a constant diagonal before its columns were scaled.
        i => 1 / Math.Abs(diagonal[i]),

        // This one suits a matrix that was symmetric before its columns were scaled.
        i => 1 / symmetrizer[i],

        // This one suits a matrix that had both properties before its rows and its columns were scaled.
        i => 1 / Math.Sqrt(Math.Abs(diagonal[i]) * symmetrizer[i]),
    ];

    /// <summary>
    /// A row with only a diagonal, as for a boundary value, prescribes its unknown and says nothing of its unit. That
    /// unit is taken from the other rows, as the largest for which no coupling to the unknown exceeds an even share of
    /// its row's diagonal.
    /// </summary>
    private static void ScalePrescribedUnknowns(HostMatrix matrix, double* factors)
    {
        using Arena scratch = new();
        Span<bool> isPrescribed = scratch.AllocArray<bool>(matrix.Order).Span;
        for (int row = 0; row < matrix.Order; row++)
        {
            HostMatrix.Row entries = matrix.RowAt(row);
            isPrescribed[row] = new Span<double>(entries.Values, entries.Count).Count(0.0) == entries.Count - 1;
        }

        if (!isPrescribed.Contains(true))
        {
            return;
        }

        // A bound of zero means that no row has given one.
        double* bounds = scratch.AllocZeroed<double>(matrix.Order);
        for (int row = 0; row < matrix.Order; row++)
        {
            if (!isPrescribed[row])
            {
                LowerBounds(matrix.RowAt(row), Math.Abs(matrix.Diagonal[row]) * factors[row], isPrescribed, bounds);
            }
        }

        for (int i = 0; i < matrix.Order; i++)
        {
            factors[i] = bounds[i] > 0 ? bounds[i] : factors[i];
        }
    }

    /// <summary>Lowers the bounds on the factors of the prescribed unknowns that one row is coupled to.</summary>
    private static void LowerBounds(HostMatrix.Row entries, double diagonal, Span<bool> isPrescribed, double* bounds)
    {
        double share = diagonal / Math.Max(entries.Count - 1, 1);
        for (int k = 0; k < entries.Count; k++)
        {
            int column = entries.Column(k);
            if (isPrescribed[column] && entries.Values[k] != 0)
            {
                double earlier = bounds[column] > 0 ? bounds[column] : double.MaxValue;
                bounds[column] = Math.Min(earlier, share / Math.Abs(entries.Values[k]));
            }
        }
    }

    /// <summary>Whether some column has only entries that are small in their rows.</summary>
    private static bool HasSmallColumn(HostMatrix matrix)
    {
        using Arena scratch = new();
        double* largest = scratch.AllocZeroed<double>(matrix.Order);
        for (int row = 0; row < matrix.Order; row++)
        {
            HostMatrix.Row entries = matrix.RowAt(row);
            double scale = 1 / Math.Max(HostArray.MaxAbs(entries.Values, entries.Count), DoubleLimits.LeastDivisor);
            for (int k = 0; k < entries.Count; k++)
            {
                ref double own = ref largest[entries.Column(k)];
                own = double.MaxNative(own, Math.Abs(entries.Values[k]) * scale);
            }

            matrix.Workspace.Meter.Add(0);
        }

        return Enumerable.Range(0, matrix.Order).Any(column => largest[column] is > 0 and < SmallColumnShare);
    }

    /// <summary>
    /// Multiplies the factors by a power of two that brings them near 1. Returns the largest over the least.
    /// </summary>
    private static double Centre(double* factors, int count)
    {
        (double least, double greatest) = HostArray.Range(factors, count);
        double unit = Math.ScaleB(1, -Math.ILogB(Math.Sqrt(least) * Math.Sqrt(greatest)));
        foreach (ref double factor in new Span<double>(factors, count))
        {
            factor = Math.Clamp(factor * unit, 1 / LargestFactor, LargestFactor);
        }

        return greatest / least;
    }
}
