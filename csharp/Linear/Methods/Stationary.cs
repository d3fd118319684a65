using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// x += M⁻¹(b − A·x): the methods of Jacobi, Gauss and Seidel, SOR (Young, 1950), and the iterative refinement of a
/// direct solve.
/// </summary>
internal sealed class Stationary(Backend backend, IPreconditioner preconditioner) : IIterativeMethod
{
    private readonly DeviceArray z = backend.NewArray();
    private DeviceArray? q;

    public void Run(Iteration it)
    {
        double norm;
        do
        {
            preconditioner.Apply(it.R, z);
            DeviceArray x = it.NextIterate();
            if (it.MayUseFloats && backend.HasFloatProduct)
            {
                backend.MultiplyInFloats(z, q ??= backend.NewArray());
                norm = Math.Sqrt(backend.Run<CgUpdate>(1, 0, it.X, x, z, it.R, q).Item1);
                norm = norm > it.Target ? norm : it.RecomputeResidual();
            }
            else
            {
                it.X.Axpy(x, 1, z);
                norm = it.RecomputeResidual();
            }
        }
        while (it.Record(norm));
    }
}
