namespace Motes.Linear;

/// <summary>
/// Holds the scalars of an iterative method, which stay on a GPU through a batch of iterations. The host queues a whole
/// batch without knowing when the method will converge. Once the batch has halted, its remaining launches do nothing.
/// </summary>
internal struct Recurrence
{
    /// <summary>The coefficients α and β of the next <see cref="IVectorOp"/>.</summary>
    public double FirstCoefficient, SecondCoefficient;

    /// <summary>The scalars ρ, α and ω, as the methods name them.</summary>
    public double Rho, Alpha, Omega;

    /// <summary>The norm of the residual.</summary>
    public double Norm;

    /// <summary>The last value of p·A·p in conjugate gradients.</summary>
    public double Curvature;

    /// <summary>
    /// In Bi-CGSTAB, the least cosine that counts as non-zero, times the norm of the shadow residual.
    /// </summary>
    public double BreakdownThreshold;

    /// <summary>The number of the batch that has halted.</summary>
    public int HaltedBatch;

    /// <summary>
    /// This is 1 if the method cannot go on, and otherwise 0. It is an integer, since it is copied to a GPU.
    /// </summary>
    public int HasFailed;
}

/// <summary>A scalar step runs on one GPU thread after an operation, and turns the two sums into new scalars.</summary>
internal interface IScalarStep
{
    /// <summary>Whether the step ends an iteration, whose residual has the recurrence's norm.</summary>
    static abstract bool EndsIteration { get; }

    static abstract Recurrence Apply(Recurrence state, double first, double second, double target);
}

/// <summary>Takes r·r as its first sum, and ends an iteration.</summary>
internal readonly struct TakeNorm : IScalarStep
{
    public static bool EndsIteration => true;

    public static Recurrence Apply(Recurrence state, double first, double second, double target) =>
        state with { Norm = Math.Sqrt(first) };
}
