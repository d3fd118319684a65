namespace Motes.Linear;

/// <summary>
/// Finds the warning, if any, for a solve that has met its tolerance. A small residual does not prove that x is
/// accurate, since the rows may differ greatly in size, or the matrix may be singular or badly conditioned. Each of
/// these causes is tested in turn, and the first that applies gives the text.
/// </summary>
internal static unsafe class SolutionWarning
{
    // These thresholds were chosen by trial, and trade needless warnings against silent errors. A result misses the
    // tolerance by far if it is above it by this factor.
    private const double FarFactor = 1000;

    // A scaled residual is reported if it misses the tolerance by far, or is above this share of b.
    private const double LargeResidual = 0.03;

    // It is never reported, though, if it is within the first factor of the tolerance, or below the second number.
    private const double NearFactor = 10, HarmlessResidual = 1e-6;

    // An estimated relative error is never reported if it is below this.
    private const double HarmlessError = 1e-4;

    // A pivot below this share of its row shows a nearly singular mode.
    private const double NearlySingularPivot = 1e-10;

    // Rows that differ in size by less than this factor cannot hide much of the residual.
    private const double HarmlessRowRange = 100;

    /// <summary>Returns the warning's text, or null if nothing speaks against the solution.</summary>
    public static string? Of(Solver solver, double tolerance) =>
        OfUnequalRows(solver.Operator, solver.State, tolerance) ??
        OfSingularity(solver.Operator, solver.State) ??
        OfConditioning(solver.Operator, solver.Attempt, tolerance);

    private static string? OfUnequalRows(Operator op, Iteration state, double tolerance)
    {
        double scaled = op.Accuracy is null ? ScaledResidual(op, state) : state.Norm / state.Backend.Norm(state.B);
        double harmless = Math.Max(NearFactor * tolerance, HarmlessResidual);
        double large = Math.Min(FarFactor * tolerance, LargeResidual);
        if (!(scaled > Math.Max(harmless, large)))
        {
            return null;
        }

        return "the rows of A differ so much in size that the residual says little of x: " +
            Invariant($"with equal rows it is {scaled:0.0e0} of b. ") +
            (op.Accuracy is null ? "Use method='auto' or 'direct'" : "Raise maxiter, or use method='direct'");
    }

    private static string? OfSingularity(Operator op, Iteration state)
    {
        if (op.Accuracy is not null && (op.Matrix.ZeroLines.HasLoneRow || op.Matrix.ZeroLines.HasLoneColumn))
        {
            return $"A is singular, as it has a {(op.Matrix.ZeroLines.HasLoneRow ? "row" : "column")} of zeros, so " +
                "other x, far from this one, solve the system as well; check that each unknown has an equation";
        }

        if (op.HasSingularFactors && state.Count > 0)
        {
            return "A is singular to working precision, so other x, far from this one, solve the system as well; " +
                "check the boundary conditions";
        }

        return null;
    }

    private static string? OfConditioning(Operator op, Attempt attempt, double tolerance)
    {
        if (op.Accuracy is null)
        {
            return null;
        }

        if (op.LeastPivot < NearlySingularPivot && !attempt.IsDirect)
        {
            return "A is nearly singular, so x may be far off although the residual is small; try method='direct'";
        }

        double error = op.Accuracy.Error;
        if (error > Math.Max(FarFactor * tolerance, HarmlessError))
        {
            return Invariant($"A is so badly conditioned that x may be off by {error:0e0} of its size, although ") +
                "the residual is small" + (attempt.IsDirect ? "" : "; try method='direct'");
        }

        return null;
    }

    /// <summary>
    /// For a solve on unscaled rows, returns the relative residual that equilibrated rows would have.
    /// </summary>
    private static double ScaledResidual(Operator op, Iteration state)
    {
        // Scaling the columns changes no residual, so the rows' own sizes tell whether the residual can mislead.
        if (op.Matrix.Survey.RowRange < HarmlessRowRange || op.Scaling.Rows is null)
        {
            return 0;
        }

        double* r = state.R.SyncToHost(), b = state.B.SyncToHost(), factors = op.Scaling.Rows;
        double residual2 = 0, size2 = 0;
        for (int row = 0; row < op.Matrix.Order; row++)
        {
            double scaledR = r[row] * factors[row], scaledB = b[row] * factors[row];
            residual2 += scaledR * scaledR;
            size2 += scaledB * scaledB;
        }

        return Math.Sqrt(residual2 / size2);
    }
}
