namespace Motes.Linear;

/// <summary>The LU factors of some <see cref="ScaledRows"/>.</summary>
internal abstract class Factors
{
    /// <summary>Replaces a right-hand side by its solution.</summary>
    public abstract void Solve(Span<double> x);
}
