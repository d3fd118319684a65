using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Runs Jacobi's method on a GPU, by queueing the steps of <see cref="Stationary"/> in <see cref="GpuBatches"/>.
/// </summary>
internal sealed class GpuJacobi(GpuBackend gpu, IPreconditioner preconditioner) : IIterativeMethod
{
    private readonly DeviceArray z = gpu.NewArray();

    public void Run(Iteration state) => GpuBatches.Run(state, gpu, default, x =>
    {
        preconditioner.Apply(state.R, z);

        // The next three operations are x += z, then z = A·x, and then r = b − z.
        gpu.Queue<Axpby>((1, 1), x, x, z, x);
        gpu.Product(x, z);
        gpu.Queue<Axpby>((1, -1), state.R, state.B, z, state.R);
        gpu.Then<TakeNorm>();
    });
}
