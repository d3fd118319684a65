namespace Motes.Linear;

/// <summary>The warnings of a solve that has met its test.</summary>
internal static unsafe class Doubt
{
    /// <summary>Null if nothing speaks against the solution.</summary>
    public static string? Of(Solver solver, double tolerance)
    {
        (Operator op, Iteration it) = (solver.Operator, solver.State);
        double scaled = op.Goal is null ? ScaledResidual(op, it) : it.Norm / it.Backend.Norm(it.B);
        if (scaled > Math.Max(Math.Max(10 * tolerance, 1e-6), Math.Min(1000 * tolerance, 0.03)))
        {
            return "the rows of A differ so much in size that the residual says little of x: " +
                Invariant($"with equal rows it is {scaled:0.0e0} of b. ") +
                (op.Goal is null ? "Use method='auto' or 'direct'" : "Raise maxiter, or use method='direct'");
        }

        if (op.Goal is not null && (op.Matrix.ZeroLines.HasLoneRow || op.Matrix.ZeroLines.HasLoneColumn))
        {
            return $"A is singular, as it has a {(op.Matrix.ZeroLines.HasLoneRow ? "row" : "column")} of zeros, so " +
                "other x, far from this one, solve the system as well; check that each unknown has an equation";
        }

        if (op.HasSingularFactors && it.Count > 0)
        {
            return "A is singular to working precision, so other x, far from this one, solve the system as well; " +
                "check the boundary conditions";
        }

        if (op.Goal is not null && op.LeastPivot < 1e-10 && solver.Attempt.Method != SolverMethod.Direct)
        {
            return "A is nearly singular, so x may be far off although the residual is small; try method='direct'";
        }

        return op.Goal?.Error is double error && error > Math.Max(1000 * tolerance, 1e-4)
            ? Invariant($"A is so badly conditioned that x may be off by {error:0e0} of its size, although ") +
                "the residual is small" + (solver.Attempt.Method == SolverMethod.Direct ? "" : "; try method='direct'")
            : null;
    }

    /// <summary>Over the norm of b, scaled alike.</summary>
    private static double ScaledResidual(Operator op, Iteration it)
    {
        // Scaling the columns changes no residual, so the rows' own sizes tell whether it can be fooled.
        if (op.Matrix.Survey.RowRange < 100 || op.Scaling.Rows is null)
        {
            return 0;
        }

        double* r = it.R.SyncToHost(), b = it.B.SyncToHost(), rows = op.Scaling.Rows;
        (double residual2, double size2) = (0, 0);
        for (int row = 0; row < op.Matrix.Order; row++)
        {
            residual2 += r[row] * rows[row] * (r[row] * rows[row]);
            size2 += b[row] * rows[row] * (b[row] * rows[row]);
        }

        return Math.Sqrt(residual2 / size2);
    }
}
