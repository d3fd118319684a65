using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Repeats the step x += M⁻¹(b − A·x), where M is a part of A that is easy to invert. The choice of M gives the methods
/// of Jacobi and of Gauss and Seidel, or SOR (Young, 1950). If M is a tridiagonal A itself, the first step solves the
/// system and any others refine the solution.
/// </summary>
internal sealed class Stationary(Backend backend, IPreconditioner preconditioner) : IIterativeMethod
{
    private readonly DeviceArray correction = backend.NewArray();
    private DeviceArray? product;

    public void Run(Iteration state)
    {
        double norm;
        do
        {
            preconditioner.Apply(state.R, correction);
            DeviceArray x = state.NextIterate();
            if (state.MayUseFloats && backend.HasFloatProduct)
            {
                norm = StepInFloats(state, x);
            }
            else
            {
                state.X.Axpy(x, 1, correction);
                norm = state.RecomputeResidual();
            }
        }
        while (state.Record(norm));
    }

    /// <summary>
    /// Adds the correction to x, and updates the residual by a product in single precision. The error of that product
    /// is small beside the correction, and so does not hold the iteration up. Returns the residual's norm.
    /// </summary>
    private double StepInFloats(Iteration state, DeviceArray x)
    {
        product ??= backend.NewArray();
        backend.MultiplyInFloats(correction, product);
        double norm = Math.Sqrt(backend.Run<CgUpdate>(1, 0, state.X, x, correction, state.R, product).First);

        // Only a true residual may end the solve.
        return norm > state.Target ? norm : state.RecomputeResidual();
    }
}
