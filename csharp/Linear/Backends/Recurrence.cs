namespace Motes.Linear;

/// <summary>
/// The scalars of an iterative method, which stay on a GPU through a batch of iterations. Once a batch has halted, its
/// remaining launches do nothing.
/// </summary>
internal struct Recurrence
{
    /// <summary>The two numbers of the next operation.</summary>
    public double First, Second;

    /// <summary>As the methods name them.</summary>
    public double Rho, Alpha, Omega, Norm;

    /// <summary>The last value of p·A·p in conjugate gradients.</summary>
    public double Curvature;

    /// <summary>
    /// In Bi-CGSTAB, the least cosine that counts as non-zero, times the norm of the shadow residual.
    /// </summary>
    public double BreakdownThreshold;

    /// <summary>The number of the batch that has halted.</summary>
    public int Halted;

    /// <summary>1 if the method cannot go on as it is.</summary>
    public int HasFailed;
}

/// <summary>What one thread does with the two sums of an operation.</summary>
internal interface IScalarStep
{
    /// <summary>Whether the step ends an iteration, whose residual has the recurrence's norm.</summary>
    static abstract bool EndsIteration { get; }

    static abstract Recurrence Apply(Recurrence state, double first, double second, double target);
}

/// <summary>Ends an iteration, given r·r.</summary>
internal readonly struct TakeNorm : IScalarStep
{
    public static bool EndsIteration => true;

    public static Recurrence Apply(Recurrence state, double first, double second, double target) =>
        state with { Norm = Math.Sqrt(first) };
}
