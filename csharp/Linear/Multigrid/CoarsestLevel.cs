using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Solves the smallest system of a multigrid cycle, by elimination with complete pivoting. The elimination stops at a
/// pivot that is only rounding, and leaves the remaining unknowns at zero, so a singular matrix does no harm.
/// </summary>
internal sealed unsafe class CoarsestLevel
{
    /// <summary>
    /// Coarsening stops at this order. It was chosen by trial, so that the elimination costs next to nothing.
    /// </summary>
    public const int MostRows = 60;

    // A pivot below this share of its row is only rounding. Where the null space says that a pivot should vanish, the
    // larger share applies, since the Galerkin products gather errors. Both were chosen by trial.
    private const double RoundingPivot = 1e-13, ExpectedZeroPivot = 1e-9;

    private readonly double[][] lu;
    private readonly double[] rowFactors, work;

    // These give the matrix's row and column for each step of the elimination.
    private readonly int[] rowOf, columnOf;
    private readonly int rank;

    /// <param name="a">The matrix.</param>
    /// <param name="nullity">The number of pivots that are known to be zero.</param>
    public CoarsestLevel(Csr a, int nullity)
    {
        int order = a.Rows;
        rowOf = [.. Enumerable.Range(0, order)];
        columnOf = [.. Enumerable.Range(0, order)];
        lu = new double[order][];
        rowFactors = new double[order];
        work = new double[order];
        CopyScaledRows(a);
        for (; rank < order; rank++)
        {
            double pivot = MoveLargestToDiagonal(rank);
            if (order - rank <= nullity && !(pivot > ExpectedZeroPivot))
            {
                break;
            }

            LeastPivot = Math.Min(LeastPivot, pivot);
            if (!(pivot > RoundingPivot))
            {
                break;
            }

            EliminateBelow(rank);
        }
    }

    /// <summary>
    /// The least of the pivots that are not known to be zero, as a share of its row. A tiny one shows a nearly singular
    /// mode.
    /// </summary>
    public double LeastPivot { get; } = 1;

    public void Solve(ReadOnlySpan<double> b, Span<double> x)
    {
        for (int i = 0; i < rank; i++)
        {
            work[i] = (b[rowOf[i]] * rowFactors[rowOf[i]]) - Dot(i, 0, i);
        }

        for (int i = lu.Length - 1; i >= 0; i--)
        {
            work[i] = i < rank ? (work[i] - Dot(i, i + 1, rank)) / lu[i][i] : 0;
            x[columnOf[i]] = work[i];
        }
    }

    private void CopyScaledRows(Csr a)
    {
        for (int row = 0; row < a.Rows; row++)
        {
            int first = a.Offsets[row], end = a.Offsets[row + 1];
            rowFactors[row] = 1 / Math.Max(HostArray.MaxAbs(a.Values + first, end - first), DoubleLimits.LeastDivisor);
            lu[row] = new double[a.Rows];
            for (int k = first; k < end; k++)
            {
                lu[row][a.Columns[k]] = a.Values[k] * rowFactors[row];
            }
        }
    }

    private void EliminateBelow(int step)
    {
        foreach (double[] row in lu.AsSpan(step + 1))
        {
            row[step] /= lu[step][step];
            for (int column = step + 1; column < row.Length; column++)
            {
                row[column] -= row[step] * lu[step][column];
            }
        }
    }

    private double Dot(int row, int first, int end)
    {
        double sum = 0;
        for (; first < end; first++)
        {
            sum += lu[row][first] * work[first];
        }

        return sum;
    }

    /// <summary>Makes the largest remaining entry the step's pivot, and returns its magnitude.</summary>
    private double MoveLargestToDiagonal(int step)
    {
        int row = step, column = step;
        for (int i = step; i < lu.Length; i++)
        {
            for (int j = step; j < lu.Length; j++)
            {
                if (Math.Abs(lu[i][j]) > Math.Abs(lu[row][column]))
                {
                    row = i;
                    column = j;
                }
            }
        }

        (lu[step], lu[row]) = (lu[row], lu[step]);
        (rowOf[step], rowOf[row]) = (rowOf[row], rowOf[step]);
        (columnOf[step], columnOf[column]) = (columnOf[column], columnOf[step]);
        foreach (double[] each in lu)
        {
            (each[step], each[column]) = (each[column], each[step]);
        }

        return Math.Abs(lu[step][step]);
    }
}
