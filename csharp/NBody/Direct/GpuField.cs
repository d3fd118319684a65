using ILGPU;
using ILGPU.Runtime;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>All pairs on a GPU, in tiles of shared memory (Nyland, Harris and Prins, GPU Gems 3, chapter 31).</summary>
internal sealed unsafe class GpuField<T>(Workspace workspace, Particles particles) : Field
    where T : unmanaged, ILanes<T>
{
    private readonly Gpu gpu = workspace.Gpu!;
    private readonly ArrayView<GpuBody<T>> bodies = workspace.Allocate<GpuBody<T>>(particles.Count);
    private readonly ArrayView<double> masses =
        workspace.Allocate(new ReadOnlySpan<double>(particles.Masses, particles.Count));

    private delegate void PackLauncher(
        AcceleratorStream stream, Index1D threads, ArrayView<double> planes, ArrayView<double> lows,
        ArrayView<double> masses, int stride, ArrayView<GpuBody<T>> bodies);

    private delegate void SumLauncher(
        AcceleratorStream stream, KernelConfig groups, ArrayView<GpuBody<T>> bodies, PairSlice slice,
        ArrayView<double> sums);

    public override double PairNoise => NoiseOf<T>();

    public static void PackKernel(
        Index1D i, ArrayView<double> planes, ArrayView<double> lows, ArrayView<double> masses, int stride,
        ArrayView<GpuBody<T>> bodies)
    {
        int count = bodies.IntLength;
        double x = Centred(planes, 0, i, count), y = Centred(planes, stride, i, count);
        double z = Centred(planes, 2 * stride, i, count);
        Vec3<T> high = new(T.Broadcast(x), T.Broadcast(y), T.Broadcast(z));
        Vec3<T> low = T.IsSingle
            ? new(T.Broadcast(x - (float)x), T.Broadcast(y - (float)y), T.Broadcast(z - (float)z))
            : new(T.Broadcast(lows[i]), T.Broadcast(lows[stride + i]), T.Broadcast(lows[(2 * stride) + i]));
        bodies[i] = new() { Position = new(high, low), Mass = T.Broadcast(masses[i]) };
    }

    public static void SumKernel<TInteraction>(ArrayView<GpuBody<T>> bodies, PairSlice slice, ArrayView<double> sums)
        where TInteraction : struct, IInteraction
    {
        ArrayView<GpuBody<T>> tile = SharedMemory.Allocate<GpuBody<T>>(Gpu.LargestGroup);
        int i = Grid.GlobalIndex.X;
        Position<T> target = bodies[Math.Min(i, slice.Count - 1)].Position;
        T softening2 = T.Broadcast(slice.Softening2), self = T.Broadcast(Pair.Self);
        double x = 0, y = 0, z = 0;
        for (int first = slice.First; first < slice.End; first += Group.DimX)
        {
            tile[Group.IdxX] = bodies[Math.Min(first + Group.IdxX, slice.End - 1)];
            Group.Barrier();
            Vec3<T> sum = default;
            for (int j = 0, length = Math.Min(Group.DimX, slice.End - first); j < length; j++)
            {
                GpuBody<T> source = tile[j];
                Vec3<T> d = source.Position.Minus(target, T.IsSingle || slice.Parts == 2);
                sum = TInteraction.AddBody(sum, d, source.Mass, first + j == i ? self : softening2);
            }

            x += T.First(sum.X);
            y += T.First(sum.Y);
            z += T.First(sum.Z);
            Group.Barrier();
        }

        if (i < slice.Count)
        {
            sums[i] += slice.Weight * x;
            sums[slice.Stride + i] += slice.Weight * y;
            sums[(2 * slice.Stride) + i] += slice.Weight * z;
        }
    }

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations) =>
        Sum<Acceleration>(positions, particles.Count, particles.ScaledG, accelerations);

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials) =>
        Sum<Potential>(positions, particles.Sources, 1, potentials);

    public override void SumScales(DeviceArray positions, DeviceArray scales) =>
        Sum<Scales>(positions, particles.Count, 1, scales);

    private static double Centred(ArrayView<double> planes, int plane, int i, int count) => T.IsSingle
        ? planes[plane + i] - Centre.Median(planes[plane], planes[plane + (count / 2)], planes[plane + count - 1])
        : planes[plane + i];

    private void Sum<TInteraction>(DeviceArray positions, int targets, double weight, DeviceArray sums)
        where TInteraction : struct, IInteraction
    {
        sums.Clear();
        if (particles.Sources == 0)
        {
            return;
        }

        gpu.Kernel<PackLauncher>(PackKernel)(
            gpu.Stream, particles.Count, GpuArray.Of(positions), GpuArray.Of(Lows ?? positions), masses,
            particles.Stride, bodies);
        gpu.InSlices(workspace.Meter, targets, particles.Sources, Work, (groups, first, end) =>
        {
            PairSlice slice = new(
                targets, particles.Stride, first, end, particles.Softening2, weight, Lows is null ? 1 : 2);
            gpu.GroupedKernel<SumLauncher>(SumKernel<TInteraction>)(
                gpu.Stream, groups, bodies, slice, GpuArray.Of(sums));
        });
    }
}

/// <summary>A body as a GPU reads it.</summary>
internal struct GpuBody<T>
    where T : unmanaged, ILanes<T>
{
    public Position<T> Position;
    public T Mass;
}

/// <summary>The sources of one launch, and the constants of all.</summary>
internal readonly record struct PairSlice(
    int Count, int Stride, int First, int End, double Softening2, double Weight, int Parts);
