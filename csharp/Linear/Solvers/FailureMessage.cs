namespace Motes.Linear;

/// <summary>Says why a solve failed, and what to try.</summary>
internal static class FailureMessage
{
    public static string Of(
        HostMatrix matrix, List<(Attempt Attempt, StopReason StopReason)> failures, long iterations, double reached,
        double wanted)
    {
        (Attempt last, StopReason reason) = failures[^1];
        bool descent = last.Method is SolverMethod.Cg or SolverMethod.GradientDescent;
        string remedy = reason switch
        {
            StopReason.Rounding => "Double precision allows no better for this system; raise rtol or atol",
            _ when failures.Count > 1 && reason != StopReason.Exhausted =>
                "A is likely singular or nearly so; check its boundary conditions, or try a direct solver",
            StopReason.Singular => "If b is in its range, method='gmres' may find a solution",
            StopReason.ZeroDiagonal => "Reorder the rows, or use method='gmres' with no preconditioner",
            _ when descent && !matrix.IsSymmetric => "A is not symmetric, which this method needs; try method='auto'",
            StopReason.Indefinite => "This method needs a definite matrix; try method='gmres' or 'auto'",
            StopReason.Exhausted => "Raise maxiter, or try method='auto' or a preconditioner",
            StopReason.Diverged when last.Method <= SolverMethod.Sor =>
                "This method needs a dominant diagonal; try method='auto'",
            _ => "Try method='auto', or check whether A is singular",
        };
        string story =
            string.Join("; ", failures.Select(each => $"{each.Attempt} {Describe(each.StopReason, matrix)}"));
        string figures = FormattableString.Invariant($"{reached:0.0e0}, not {wanted:0.0e0}");
        return $"{story}. By iteration {iterations}, the best relative residual is {figures}. {remedy}";
    }

    private static string Describe(StopReason reason, HostMatrix matrix) => reason switch
    {
        StopReason.ZeroDiagonal => $"cannot start, as the diagonal of A is zero in row {matrix.ZeroOnDiagonal}",
        StopReason.Singular => "found A singular",
        StopReason.Indefinite => "found A indefinite or singular",
        StopReason.Breakdown => "broke down",
        StopReason.Diverged => "diverged",
        StopReason.Exhausted => "ran out of iterations",
        StopReason.Rounding => "stalled at the level of rounding",
        _ => "stalled",
    };
}
