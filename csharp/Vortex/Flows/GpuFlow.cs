using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>All pairs on a GPU, in tiles of shared memory.</summary>
internal sealed unsafe class GpuFlow(Workspace workspace, Particles particles) : Flow
{
    private readonly ArrayView<double> strengths =
        workspace.Allocate(new ReadOnlySpan<double>(particles.Strengths, particles.Sources));

    private delegate void Launcher(
        AcceleratorStream stream, KernelConfig groups, ArrayView<double> planes, ArrayView<double> strengths,
        FlowSlice slice, ArrayView<double> sums);

    public static void SumKernel(
        ArrayView<double> planes, ArrayView<double> strengths, FlowSlice slice, ArrayView<double> sums)
    {
        ArrayView<Vec3<Scalar64>> tile = SharedMemory.Allocate<Vec3<Scalar64>>(Gpu.LargestGroup);
        int i = slice.FirstTarget + Grid.GlobalIndex.X, own = Math.Min(i, slice.Count - 1);
        Scalar64 x = planes[own], y = planes[slice.Stride + own], u = 0, v = 0;
        for (int first = slice.First; first < slice.End; first += Group.DimX)
        {
            int loaded = Math.Min(first + Group.IdxX, slice.End - 1);
            tile[Group.IdxX] = new(planes[loaded], planes[slice.Stride + loaded], strengths[loaded]);
            Group.Barrier();
            for (int j = 0, length = Math.Min(Group.DimX, slice.End - first); j < length; j++)
            {
                Vec3<Scalar64> source = tile[j];
                Scalar64 dx = x - source.X, dy = source.Y - y;
                Scalar64 k = source.Z * Blob.Factor<Scalar64>((dx * dx) + (dy * dy), slice.OverCore2);
                u += k * dy;
                v += k * dx;
            }

            Group.Barrier();
        }

        if (i < slice.Count)
        {
            sums[i] += u.Value;
            sums[slice.Stride + i] += v.Value;
        }
    }

    public override void Induce(DeviceArray positions, DeviceArray velocities)
    {
        Gpu gpu = workspace.Gpu!;
        velocities.Clear();
        double overCore2 = 1 / (particles.KernelCore * particles.KernelCore);
        int targets = particles.Count - particles.FirstTarget;
        gpu.InSlices(workspace.Meter, targets, particles.Sources, Work, (groups, first, end) =>
            gpu.GroupedKernel<Launcher>(SumKernel)(
                gpu.Stream,
                groups,
                GpuArray.Of(positions),
                strengths,
                new(particles.FirstTarget, particles.Count, particles.Stride, first, end, overCore2),
                GpuArray.Of(velocities)));
    }
}

/// <summary>The targets and the sources of one launch.</summary>
internal readonly record struct FlowSlice(int FirstTarget, int Count, int Stride, int First, int End, double OverCore2);
