using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>All pairs on a GPU, in tiles of shared memory.</summary>
internal sealed unsafe class GpuFlow(Workspace workspace, Particles particles) : Flow
{
    private readonly AllPairs pairs = new(workspace, 2);
    private readonly ArrayView<double> strengths =
        workspace.Allocate(new ReadOnlySpan<double>(particles.Strengths, particles.Sources));

    private delegate void Launcher(
        AcceleratorStream stream, KernelConfig groups, ArrayView<double> planes, ArrayView<double> strengths,
        int stride, double overCore2, PairBlock block, ArrayView<double> partials);

    public static void SumKernel(
        ArrayView<double> planes, ArrayView<double> strengths, int stride, double overCore2, PairBlock block,
        ArrayView<double> partials)
    {
        ArrayView<Vec3<Scalar64>> tile = SharedMemory.Allocate<Vec3<Scalar64>>(Gpu.LargestGroup);
        Scalar64 x = planes[block.Target], y = planes[stride + block.Target], u = 0, v = 0;
        for (int first = block.PartFirst, end = block.PartEnd; first < end; first += Group.DimX)
        {
            int loaded = Math.Min(first + Group.IdxX, end - 1);
            tile[Group.IdxX] = new(planes[loaded], planes[stride + loaded], strengths[loaded]);
            Group.Barrier();
            for (int j = 0, length = Math.Min(Group.DimX, end - first); j < length; j++)
            {
                Vec3<Scalar64> source = tile[j];
                Scalar64 dx = x - source.X, dy = source.Y - y;
                Scalar64 k = source.Z * Blob.Factor<Scalar64>((dx * dx) + (dy * dy), overCore2);
                u += k * dy;
                v += k * dx;
            }

            Group.Barrier();
        }

        block.Store(partials, 0, u.Value);
        block.Store(partials, 1, v.Value);
    }

    public override void Induce(DeviceArray positions, DeviceArray velocities)
    {
        Gpu gpu = workspace.Gpu!;
        velocities.Clear();
        double overCore2 = 1 / (particles.KernelCore * particles.KernelCore);
        pairs.Sum(
            particles.FirstTarget..particles.Count, particles.Sources, Work, (velocities, particles.Stride, 1),
            (groups, block, partials) => gpu.Kernel<Launcher>(SumKernel)(
                gpu.Stream, groups, GpuArray.Of(positions), strengths, particles.Stride, overCore2, block, partials));
    }
}
