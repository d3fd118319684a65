namespace Motes.Meshfree;

/// <summary>
/// Measures by how much the true solution would miss each row of the system, by putting the computed solution into a
/// second discretisation. Solving the system for these residuals gives the solution's error, which is one step of
/// defect correction (Stetter, 1978).
/// </summary>
/// <remarks>
/// A row is Σ βⱼ(u − uⱼ) = p·Δu + q·∂u/∂n, as in <see cref="Stencil"/>. Its weight p is negative.
/// </remarks>
internal unsafe interface IResidual
{
    /// <summary>Writes each row's residual, in the scale of its stencil. All three arrays are by rows.</summary>
    /// <param name="u">The computed solution.</param>
    /// <param name="source">The value that div(k·∇u) is meant to have, in the cloud's unit.</param>
    /// <param name="residual">Receives the residuals. That of a Dirichlet row is zero.</param>
    void Write(double* u, double* source, double* residual);
}
