using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// The LU factors of a tridiagonal matrix (Thomas, 1949), with partial pivoting. Rows are exchanged where the pivot
/// would be the smaller entry of its column, which fills a second band above the diagonal.
/// </summary>
internal sealed unsafe class Thomas(Arena arena, int order) : IPreconditioner
{
    // Minus the multiplier that clears each row's lower entry, and minus each row of U over its pivot.
    private readonly double* down = arena.AllocZeroed<double>(order), up = arena.AllocZeroed<double>(order);
    private readonly double* inverse = arena.Alloc<double>(order);
    private double* further;
    private bool* exchanged;

    /// <summary>As a share of its column's diagonal entry. A tiny one shows a nearly singular mode.</summary>
    public double LeastPivot { get; private set; } = 1;

    /// <summary>Null if the matrix is singular.</summary>
    public static Thomas? Factor(Arena arena, HostMatrix matrix)
    {
        int order = matrix.Order;
        Thomas factors = new(arena, order);
        (double pivot, double right) = (matrix.At(0, 0), Right(0));
        double diagonal = pivot;
        for (int row = 0; row < order; row++)
        {
            bool last = row + 1 == order;
            (double below, double next) = last ? (0, 0) : (matrix.At(row + 1, row), matrix.At(row + 1, row + 1));
            (double nextRight, double beyond) = (Right(row + 1), 0);
            double nextDiagonal = next;
            if (Math.Abs(below) > Math.Abs(pivot))
            {
                if (factors.exchanged is null)
                {
                    factors.exchanged = arena.AllocZeroed<bool>(order);
                    factors.further = arena.AllocZeroed<double>(order);
                }

                (pivot, right, beyond, below, next, nextRight) = (below, next, nextRight, pivot, right, 0);
                factors.exchanged[row] = true;
                factors.further[row] = -beyond / pivot;
            }

            if (!double.IsFinite(1 / pivot))
            {
                return null;
            }

            if (Math.Abs(pivot) < factors.LeastPivot * Math.Abs(diagonal))
            {
                factors.LeastPivot = Math.Abs(pivot / diagonal);
            }

            diagonal = nextDiagonal;
            factors.SetRow(row, pivot, right, below);
            (pivot, right) = (next - (below / pivot * right), nextRight - (below / pivot * beyond));
        }

        return factors;

        double Right(int row) => row + 1 < order ? matrix.At(row, row + 1) : 0;
    }

    /// <summary>Takes a row's pivot, the entry to its right, and the one below it.</summary>
    public void SetRow(int row, double pivot, double right, double below) =>
        (inverse[row], up[row], down[row]) = (1 / pivot, -right / pivot, -below / pivot);

    public void Apply(DeviceArray r, DeviceArray z) => Solve(r.Data, z.Data);

    /// <summary>The two arrays may be the same.</summary>
    public void Solve(double* b, double* x)
    {
        if (exchanged is null)
        {
            SolveInOrder(b, x);
            return;
        }

        double carried = b[0];
        for (int row = 0; row + 1 < order; row++)
        {
            (double kept, double next) = exchanged[row] ? (b[row + 1], carried) : (carried, b[row + 1]);
            (x[row], carried) = (kept, next + (down[row] * kept));
        }

        x[order - 1] = carried;
        (double one, double two) = (0, 0);
        for (int row = order - 1; row >= 0; row--)
        {
            (one, two) = (x[row] = (inverse[row] * x[row]) + (further[row] * two) + (up[row] * one), one);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static double MulAdd(double a, double b, double c) => double.MultiplyAddEstimate(a, b, c);

    /// <summary>Each sweep is one chain of latencies, which a step over two rows at a time halves.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void SolveInOrder(double* b, double* x)
    {
        double* l = down, u = up, d = inverse;
        nint row = 0, last = order - 1;
        double y = x[0] = b[0];
        for (; row + 2 <= last; row += 2)
        {
            double near = b[row + 1], far = MulAdd(l[row + 1], near, b[row + 2]);
            x[row + 1] = MulAdd(l[row], y, near);
            x[row + 2] = y = MulAdd(l[row + 1] * l[row], y, far);
        }

        y = x[last] = d[last] * (row < last ? MulAdd(l[row], y, b[last]) : y);
        for (row = last; row >= 2; row -= 2)
        {
            double near = d[row - 1] * x[row - 1], far = MulAdd(u[row - 2], near, d[row - 2] * x[row - 2]);
            x[row - 1] = MulAdd(u[row - 1], y, near);
            x[row - 2] = y = MulAdd(u[row - 2] * u[row - 1], y, far);
        }

        if (row == 1)
        {
            x[0] = MulAdd(u[0], y, d[0] * x[0]);
        }
    }
}
