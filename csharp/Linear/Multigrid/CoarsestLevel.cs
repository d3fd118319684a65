namespace Motes.Linear.Multigrid;

/// <summary>
/// Elimination with complete pivoting on a small matrix. It stops at a pivot that is only rounding, and leaves the
/// unknowns that remain at zero, so a singular matrix does no harm.
/// </summary>
internal sealed unsafe class CoarsestLevel
{
    public const int MostRows = 60;

    private readonly double[][] lu;
    private readonly double[] scales, work;
    private readonly int[] rowOf, columnOf;
    private readonly int rank;

    /// <param name="a">The matrix.</param>
    /// <param name="nullity">So many pivots are known to be zero.</param>
    public CoarsestLevel(Csr a, int nullity)
    {
        int order = a.Rows;
        (rowOf, columnOf) = ([.. Enumerable.Range(0, order)], [.. Enumerable.Range(0, order)]);
        (lu, scales, work) = (new double[order][], new double[order], new double[order]);
        for (int row = 0; row < order; row++)
        {
            lu[row] = new double[order];
            int first = a.Offsets[row], count = a.Offsets[row + 1] - first;
            scales[row] = 1 / Math.Max(Compute.HostArray.MaxAbs(a.Values + first, count), 1e-300);
            for (int k = first; k < first + count; k++)
            {
                lu[row][a.Columns[k]] = a.Values[k] * scales[row];
            }
        }

        for (; rank < order; rank++)
        {
            double pivot = Pivot(rank);
            bool isKnownZero = order - rank <= nullity && !(pivot > 1e-9);
            LeastPivot = isKnownZero ? LeastPivot : Math.Min(LeastPivot, pivot);
            if (isKnownZero || !(pivot > 1e-13))
            {
                break;
            }

            foreach (double[] row in lu.AsSpan(rank + 1))
            {
                row[rank] /= lu[rank][rank];
                for (int column = rank + 1; column < order; column++)
                {
                    row[column] -= row[rank] * lu[rank][column];
                }
            }
        }
    }

    /// <summary>
    /// Of those not known to be zero, as a share of its row. A tiny one shows a nearly singular mode.
    /// </summary>
    public double LeastPivot { get; } = 1;

    public void Solve(ReadOnlySpan<double> b, Span<double> x)
    {
        for (int i = 0; i < rank; i++)
        {
            work[i] = (b[rowOf[i]] * scales[rowOf[i]]) - Dot(i, 0, i);
        }

        for (int i = lu.Length - 1; i >= 0; i--)
        {
            x[columnOf[i]] = work[i] = i < rank ? (work[i] - Dot(i, i + 1, rank)) / lu[i][i] : 0;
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

    private double Pivot(int step)
    {
        (int row, int column) = (step, step);
        for (int i = step; i < lu.Length; i++)
        {
            for (int j = step; j < lu.Length; j++)
            {
                (row, column) = Math.Abs(lu[i][j]) > Math.Abs(lu[row][column]) ? (i, j) : (row, column);
            }
        }

        (lu[step], lu[row], rowOf[step], rowOf[row]) = (lu[row], lu[step], rowOf[row], rowOf[step]);
        (columnOf[step], columnOf[column]) = (columnOf[column], columnOf[step]);
        Array.ForEach(lu, each => (each[step], each[column]) = (each[column], each[step]));
        return Math.Abs(lu[step][step]);
    }
}
