using Motes.Compute;

namespace Motes.Linear;

/// <summary><see cref="Stationary"/> in <see cref="Batches"/>.</summary>
internal sealed class GpuJacobi(GpuBackend gpu, IPreconditioner preconditioner) : IIterativeMethod
{
    private readonly DeviceArray z = gpu.NewArray();

    public void Run(Iteration it) => Batches.Run(it, gpu, default, x =>
    {
        preconditioner.Apply(it.R, z);
        gpu.Queue<Axpby>((1, 1), x, x, z, x);
        gpu.Product(x, z);
        gpu.Queue<Axpby>((1, -1), it.R, it.B, z, it.R);
        gpu.Then<TakeNorm>();
    });
}
