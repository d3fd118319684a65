namespace Motes.Linear;

/// <summary>
/// Holds the triangular factors L and U of some <see cref="ScaledRows"/>, and solves systems by substitution.
/// </summary>
internal abstract class Factors
{
    /// <summary>Replaces a right-hand side by its solution.</summary>
    public abstract void Solve(Span<double> x);
}
