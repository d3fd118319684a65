using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Solves A·x = b. A solution is returned only if its true residual meets the tolerance; otherwise a
/// <see cref="ConvergenceException"/> holds the best one.
/// </summary>
public static unsafe class LinearSystem
{
    private delegate HostMatrix Reader(Workspace workspace);

    /// <summary>Solves a system whose matrix is given in full, row by row.</summary>
    public static Solution SolveDense(
        ReadOnlySpan<double> rows, ReadOnlySpan<double> b, SolverSettings? settings = null,
        ReadOnlySpan<double> x0 = default, ComputeOptions? options = null)
    {
        int order = b.Length;
        Require.Length(rows, (long)order * order, "rows");
        fixed (double* pinned = rows)
        {
            // A lambda cannot capture a fixed variable, so it is given a copy.
            double* a = pinned;
            return Solve(workspace => MatrixInput.Dense(workspace, order, a), b, settings, x0, options);
        }
    }

    /// <summary>Solves a tridiagonal system. The outer bands are one shorter than the diagonal.</summary>
    public static Solution SolveTridiagonal(
        ReadOnlySpan<double> lower, ReadOnlySpan<double> diagonal, ReadOnlySpan<double> upper, ReadOnlySpan<double> b,
        SolverSettings? settings = null, ReadOnlySpan<double> x0 = default, ComputeOptions? options = null)
    {
        int order = b.Length;
        Require.Length(lower, Math.Max(order - 1, 0), "lower");
        Require.Length(diagonal, order, "diagonal");
        Require.Length(upper, lower.Length, "upper");
        fixed (double* pinnedL = lower, pinnedD = diagonal, pinnedU = upper)
        {
            double* l = pinnedL, d = pinnedD, u = pinnedU;
            return Solve(workspace => MatrixInput.Tridiagonal(workspace, order, l, d, u), b, settings, x0, options);
        }
    }

    /// <summary>
    /// Solves a system in compressed sparse rows, which may be unsorted. Entries in one place are summed.
    /// </summary>
    public static Solution SolveSparse(
        ReadOnlySpan<int> offsets, ReadOnlySpan<int> columns, ReadOnlySpan<double> values, ReadOnlySpan<double> b,
        SolverSettings? settings = null, ReadOnlySpan<double> x0 = default, ComputeOptions? options = null)
    {
        int order = b.Length;
        int entries = values.Length;
        Require.Length(offsets, order + 1L, "offsets");
        Require.Length(columns, entries, "columns");
        fixed (int* pinnedO = offsets, pinnedC = columns)
        fixed (double* pinnedV = values)
        {
            int* o = pinnedO, c = pinnedC;
            double* v = pinnedV;
            return Solve(workspace => MatrixInput.Sparse(workspace, order, entries, o, c, v), b, settings, x0, options);
        }
    }

    private static Solution Solve(
        Reader read, ReadOnlySpan<double> b, SolverSettings? settings, ReadOnlySpan<double> x0, ComputeOptions? options)
    {
        settings ??= new();
        settings.Validate();
        Require.Length(x0, x0.IsEmpty ? 0 : b.Length, "x0");
        double[] x = new double[b.Length];
        try
        {
            fixed (double* pinnedB = b, pinnedStart = x0, pinnedX = x)
            {
                double* right = pinnedB, start = pinnedStart, result = pinnedX;
                return Workspace.Run(options ?? new(), 1, workspace =>
                    new PreparedSystem(read(workspace), settings).Solve(right, start, result) with { X = x });
            }
        }
        catch (ConvergenceException error)
        {
            error.Solution = (Solution)error.Solution! with { X = x };
            throw;
        }
    }
}
