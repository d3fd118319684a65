namespace Motes.Linear;

/// <summary>The words of a failed solve.</summary>
internal static class Advice
{
    public static string On(
        HostMatrix matrix, List<(Attempt Attempt, Trouble Trouble)> failures, long iterations, double reached,
        double wanted)
    {
        (Attempt last, Trouble trouble) = failures[^1];
        bool descent = last.Method is SolverMethod.Cg or SolverMethod.GradientDescent;
        string remedy = trouble switch
        {
            Trouble.Rounding => "Double precision allows no better for this system; raise rtol or atol",
            _ when failures.Count > 1 && trouble != Trouble.Exhausted =>
                "A is likely singular or nearly so; check its boundary conditions, or try a direct solver",
            Trouble.Singular => "If b is in its range, method='gmres' may find a solution",
            Trouble.ZeroDiagonal => "Reorder the rows, or use method='gmres' with no preconditioner",
            _ when descent && !matrix.IsSymmetric => "A is not symmetric, which this method needs; try method='auto'",
            Trouble.Indefinite => "This method needs a definite matrix; try method='gmres' or 'auto'",
            Trouble.Exhausted => "Raise maxiter, or try method='auto' or a preconditioner",
            Trouble.Diverged when last.Method <= SolverMethod.Sor =>
                "This method needs a dominant diagonal; try method='auto'",
            _ => "Try method='auto', or check whether A is singular",
        };
        string story = string.Join("; ", failures.Select(each => $"{each.Attempt} {Tell(each.Trouble, matrix)}"));
        string figures = FormattableString.Invariant($"{reached:0.0e0}, not {wanted:0.0e0}");
        return $"{story}. By iteration {iterations}, the best relative residual is {figures}. {remedy}";
    }

    private static string Tell(Trouble trouble, HostMatrix matrix) => trouble switch
    {
        Trouble.ZeroDiagonal => $"cannot start, as the diagonal of A is zero in row {matrix.ZeroOnDiagonal}",
        Trouble.Singular => "found A singular",
        Trouble.Indefinite => "found A indefinite or singular",
        Trouble.Breakdown => "broke down",
        Trouble.Diverged => "diverged",
        Trouble.Exhausted => "ran out of iterations",
        Trouble.Rounding => "stalled at the level of rounding",
        _ => "stalled",
    };
}
