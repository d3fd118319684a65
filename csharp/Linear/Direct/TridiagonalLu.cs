using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Factors a tridiagonal matrix by Gaussian elimination, which for such a matrix is called the Thomas algorithm
/// (Thomas, 1949). A solve is then one sweep down the rows and one sweep up. Two rows are exchanged where the pivot
/// would be the smaller entry of its column, and that fills a second band above the diagonal.
/// </summary>
internal sealed unsafe class TridiagonalLu(Arena arena, int order) : IPreconditioner
{
    // The downward sweep adds this multiple of each row to the next. It is minus the entry of L.
    private readonly double* lower = arena.AllocZeroed<double>(order);

    // The upward sweep adds this multiple of the next unknown. It is minus the entry of U over the pivot.
    private readonly double* upper = arena.AllocZeroed<double>(order);
    private readonly double* inversePivots = arena.Alloc<double>(order);

    // These hold the second band of U in the same form, and whether each row was exchanged with the next. Both are null
    // until the first exchange.
    private double* secondUpper;
    private bool* exchanged;

    /// <summary>
    /// The least pivot, as a share of its column's diagonal entry. A tiny one shows a nearly singular mode.
    /// </summary>
    public double LeastPivot { get; private set; } = 1;

    /// <summary>Returns the factors, or null if the matrix is singular.</summary>
    public static TridiagonalLu? Factor(Arena arena, HostMatrix matrix)
    {
        TridiagonalLu factors = new(arena, matrix.Order);
        ActiveRow top = ReadRow(matrix, row: 0, firstColumn: 0);
        double givenDiagonal = top.First;
        for (int row = 0; row < matrix.Order; row++)
        {
            ActiveRow bottom = ReadRow(matrix, row + 1, firstColumn: row);
            double nextGivenDiagonal = bottom.Second;
            if (Math.Abs(bottom.First) > Math.Abs(top.First))
            {
                (top, bottom) = (bottom, top);
                factors.RecordExchange(row, -top.Third / top.First);
            }

            double pivot = top.First;
            if (!double.IsFinite(1 / pivot))
            {
                return null;
            }

            if (Math.Abs(pivot) < factors.LeastPivot * Math.Abs(givenDiagonal))
            {
                factors.LeastPivot = Math.Abs(pivot / givenDiagonal);
            }

            factors.SetRow(row, pivot, right: top.Second, below: bottom.First);
            double multiplier = bottom.First / pivot;
            top = new(bottom.Second - (multiplier * top.Second), bottom.Third - (multiplier * top.Third), 0);
            givenDiagonal = nextGivenDiagonal;
        }

        return factors;
    }

    /// <summary>
    /// Stores one step of the elimination, given its pivot, the entry to the right of that, and the one below.
    /// </summary>
    public void SetRow(int row, double pivot, double right, double below)
    {
        inversePivots[row] = 1 / pivot;
        upper[row] = -right / pivot;
        lower[row] = -below / pivot;
    }

    public void Apply(DeviceArray r, DeviceArray z) => Solve(r.Data, z.Data);

    /// <summary>Solves A·x = b. The two arrays may be the same.</summary>
    public void Solve(double* b, double* x)
    {
        if (exchanged is null)
        {
            SolveWithoutExchanges(b, x);
        }
        else
        {
            SolveWithExchanges(b, x);
        }
    }

    /// <summary>
    /// Reads three neighbouring entries of a row. Those that are outside the matrix or its bands are zero.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static ActiveRow ReadRow(HostMatrix matrix, int row, int firstColumn)
    {
        if (row == matrix.Order)
        {
            return default;
        }

        int lastColumn = Math.Min(row + 1, matrix.Order - 1);
        return new(
            matrix.At(row, firstColumn),
            firstColumn + 1 <= lastColumn ? matrix.At(row, firstColumn + 1) : 0,
            firstColumn + 2 <= lastColumn ? matrix.At(row, firstColumn + 2) : 0);
    }

    [MethodImpl(AggressiveInlining)]
    private static double MulAdd(double a, double b, double c) => double.MultiplyAddEstimate(a, b, c);

    private void RecordExchange(int row, double secondUpperEntry)
    {
        if (exchanged is null)
        {
            exchanged = arena.AllocZeroed<bool>(order);
            secondUpper = arena.AllocZeroed<double>(order);
        }

        exchanged[row] = true;
        secondUpper[row] = secondUpperEntry;
    }

    private void SolveWithExchanges(double* b, double* x)
    {
        double top = b[0];
        for (int row = 0; row + 1 < order; row++)
        {
            double bottom = b[row + 1];
            if (exchanged[row])
            {
                (top, bottom) = (bottom, top);
            }

            x[row] = top;
            top = bottom + (lower[row] * top);
        }

        x[order - 1] = top;
        double next = 0, afterNext = 0;
        for (int row = order - 1; row >= 0; row--)
        {
            double unknown = (inversePivots[row] * x[row]) + (secondUpper[row] * afterNext) + (upper[row] * next);
            x[row] = unknown;
            afterNext = next;
            next = unknown;
        }
    }

    /// <summary>
    /// In a plain sweep, each row must wait for the result y of the last. Here the recurrence is substituted into
    /// itself, so that one multiplication takes y across two rows, which halves the wait.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void SolveWithoutExchanges(double* b, double* x)
    {
        double* l = lower, u = upper, d = inversePivots;
        nint row = 0, last = order - 1;
        double y = b[0];
        x[0] = y;
        for (; row + 2 <= last; row += 2)
        {
            // These are the parts of the next two results that do not depend on y.
            double near = b[row + 1];
            double far = MulAdd(l[row + 1], near, b[row + 2]);
            x[row + 1] = MulAdd(l[row], y, near);
            y = MulAdd(l[row + 1] * l[row], y, far);
            x[row + 2] = y;
        }

        y = d[last] * (row < last ? MulAdd(l[row], y, b[last]) : y);
        x[last] = y;
        for (row = last; row >= 2; row -= 2)
        {
            double near = d[row - 1] * x[row - 1];
            double far = MulAdd(u[row - 2], near, d[row - 2] * x[row - 2]);
            x[row - 1] = MulAdd(u[row - 1], y, near);
            y = MulAdd(u[row - 2] * u[row - 1], y, far);
            x[row - 2] = y;
        }

        if (row == 1)
        {
            x[0] = MulAdd(u[0], y, d[0] * x[0]);
        }
    }

    /// <summary>A row's entries in the column that is being eliminated, and in the two columns after that.</summary>
    private readonly record struct ActiveRow(double First, double Second, double Third);
}
