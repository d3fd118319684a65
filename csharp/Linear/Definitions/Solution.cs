namespace Motes.Linear;

/// <summary>A solution and how it was found.</summary>
/// <param name="X">The solution.</param>
/// <param name="Iterations">The number of iterations of all the methods that were tried.</param>
/// <param name="Residuals">‖b − A·x‖ at the start and after each iteration. The last is the true one.</param>
/// <param name="Method">The last method tried.</param>
/// <param name="Preconditioner">The preconditioner of that method.</param>
public sealed record Solution(
    ReadOnlyMemory<double> X,
    long Iterations,
    ReadOnlyMemory<double> Residuals,
    SolverMethod Method,
    Preconditioner Preconditioner);
