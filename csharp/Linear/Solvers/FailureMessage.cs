namespace Motes.Linear;

/// <summary>
/// Writes the message of a failed solve. The message says how each attempt ended and how far the residual came down,
/// and then suggests a remedy for the last failure. It calls a matrix singular only where that has been shown.
/// </summary>
internal static class FailureMessage
{
    public static string Of(Operator op, List<FailedAttempt> failures, long iterations, double reached, double wanted)
    {
        string outcomes = string.Join("; ", failures.Select(each => $"{each.Attempt} {Describe(op, each)}"));
        string figures = Invariant($"{reached:0.0e0}, not {wanted:0.0e0}");
        string remedy = Remedy(op, failures);
        return $"{outcomes}. By iteration {iterations}, the best relative residual is {figures}. {remedy}";
    }

    private static string Remedy(Operator op, List<FailedAttempt> failures)
    {
        (Attempt last, StopReason reason) = failures[^1];
        bool needsSymmetry = last.Method is SolverMethod.Cg or SolverMethod.GradientDescent;
        bool triedDirect = failures.Exists(each => each.Attempt.IsDirect);

        // A known null space has been taken out of b, and so cannot pass for rounding.
        bool mayBeDueToSingularity = reason is not (StopReason.Exhausted or StopReason.ZeroDiagonal) &&
            !(reason == StopReason.Rounding && op.NullSpace is not null);
        return reason switch
        {
            StopReason.Exhausted when failures.Count > 1 || last.Method == SolverMethod.Direct => "Raise maxiter",
            _ when op.Singularity is string evidence && mayBeDueToSingularity =>
                $"{evidence}, so b may be outside its range; check the boundary conditions" +
                (failures.Count > 1 ? "" : ", or try method='auto'"),
            StopReason.Rounding => "Rounding x to double precision can leave that much in A x; raise rtol or atol",
            _ when failures.Count > 1 && !triedDirect =>
                "No iteration suits this matrix; try method='direct' on the CPU, which may take long and much memory",
            _ when failures.Count > 1 => "No method suits this matrix; check its scaling and its boundary conditions",
            StopReason.Singular => "If b is in its range, method='auto' may find a solution",
            StopReason.ZeroDiagonal => "Reorder the rows, or use method='direct', or 'gmres' with no preconditioner",
            _ when needsSymmetry && !op.Matrix.IsSymmetric =>
                "A is not symmetric, which this method needs; try method='auto'",
            StopReason.Indefinite => "This method needs a definite matrix; try method='gmres' or 'auto'",
            StopReason.Exhausted => "Raise maxiter, or try method='auto' or a preconditioner",
            StopReason.Diverged when last.Method <= SolverMethod.Sor =>
                "This method needs a dominant diagonal; try method='auto'",
            _ => "Try method='auto'",
        };
    }

    private static string Describe(Operator op, FailedAttempt failure) => failure.Reason switch
    {
        StopReason.ZeroDiagonal => $"cannot start, as the diagonal of A is zero in row {op.Matrix.ZeroOnDiagonal}",
        StopReason.Singular => "found A singular",
        StopReason.Indefinite when failure.Attempt.Preconditioner == Preconditioner.Amg =>
            "found A or its preconditioner indefinite",
        StopReason.Indefinite => "found A indefinite or semidefinite",
        StopReason.Breakdown => "broke down",
        StopReason.Diverged => "diverged",
        StopReason.Exhausted => "ran out of iterations",
        StopReason.Rounding => "stalled at the level of rounding",
        StopReason.Slow => "was slow",
        StopReason.TooLarge => "ran out of memory",
        _ => "stalled",
    };
}
