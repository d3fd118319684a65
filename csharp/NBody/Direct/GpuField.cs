using ILGPU;
using ILGPU.Runtime;
using ILGPU.Util;
using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Sums over all pairs on a GPU, with one target for each thread. The threads of a group together copy a tile of
/// sources into their fast shared memory, and each then sums the whole tile on its own target (Nyland, Harris and
/// Prins, GPU Gems 3, chapter 31). <see cref="AllPairs"/> divides the pairs among the groups and the launches.
/// </summary>
internal sealed unsafe class GpuField<T>(Workspace workspace, Particles particles) : Field
    where T : unmanaged, ILanes<T>
{
    private readonly Gpu gpu = workspace.Gpu!;
    private readonly AllPairs pairs = new(workspace, components: 3);
    private readonly ArrayView<GpuBody<T>> bodies = workspace.Allocate<GpuBody<T>>(particles.Count);
    private readonly ArrayView<double> masses =
        workspace.Allocate(new ReadOnlySpan<double>(particles.Masses, particles.Count));

    private delegate void PackLauncher(
        AcceleratorStream stream, Index1D threads, ArrayView<double> planes, ArrayView<double> lows,
        ArrayView<double> masses, int stride, ArrayView<GpuBody<T>> bodies);

    private delegate void SumLauncher(
        AcceleratorStream stream, KernelConfig groups, ArrayView<GpuBody<T>> bodies, PairBlock block,
        double squaredSoftening, ArrayView<double> partials);

    public override double PairNoise => NoiseOf<T>();

    /// <summary>
    /// Converts body i from planes of doubles to a <see cref="GpuBody{T}"/>. In floats, the low part of its position is
    /// what the rounding to a float loses. In doubles, the low part is given.
    /// </summary>
    public static void PackKernel(
        Index1D i, ArrayView<double> planes, ArrayView<double> lows, ArrayView<double> masses, int stride,
        ArrayView<GpuBody<T>> bodies)
    {
        int count = bodies.IntLength;
        double x = Centred(planes, 0, i, count);
        double y = Centred(planes, stride, i, count);
        double z = Centred(planes, 2 * stride, i, count);
        Vec3<T> high = new(T.Broadcast(x), T.Broadcast(y), T.Broadcast(z));
        Vec3<T> low = T.IsSingle
            ? new(T.Broadcast(x - (float)x), T.Broadcast(y - (float)y), T.Broadcast(z - (float)z))
            : new(T.Broadcast(lows[i]), T.Broadcast(lows[stride + i]), T.Broadcast(lows[(2 * stride) + i]));
        bodies[i] = new() { Position = new(high, low), Mass = T.Broadcast(masses[i]), Padding = default };
    }

    /// <summary>Sums this group's part of the sources on this thread's target.</summary>
    public static void SumKernel<TInteraction, TParts>(
        ArrayView<GpuBody<T>> bodies, PairBlock block, double squaredSoftening, ArrayView<double> partials)
        where TInteraction : struct, IInteraction
        where TParts : struct, IParts
    {
        ArrayView<GpuBody<T>> tile = SharedMemory.Allocate<GpuBody<T>>(Gpu.LargestGroup);
        int i = block.Target;
        int end = block.PartEnd;
        Position<T> target = bodies[i].Position;
        T softening2 = T.Broadcast(squaredSoftening);
        T self = T.Broadcast(PairLaw.Self);

        // Each tile is summed in the precision of T, and the tiles' sums are added up in doubles.
        double x = 0, y = 0, z = 0;
        for (int first = block.PartFirst; first < end; first += Group.DimX)
        {
            // The first barrier waits until the tile is complete, and the second until all threads have read it.
            tile[Group.IdxX] = bodies[Math.Min(first + Group.IdxX, end - 1)];
            Group.Barrier();
            Vec3<T> sum = default;
            int own = i - first;
            int length = Math.Min(Group.DimX, end - first);
            for (int j = 0; j < length; j++)
            {
                GpuBody<T> source = tile[j];
                Vec3<T> d = source.Position.Minus(target, T.IsSingle || TParts.HasLows);
                sum = TInteraction.AddBody(sum, d, source.Mass, Utilities.Select(j == own, self, softening2));
            }

            x += T.First(sum.X);
            y += T.First(sum.Y);
            z += T.First(sum.Z);
            Group.Barrier();
        }

        block.Store(partials, 0, x);
        block.Store(partials, 1, y);
        block.Store(partials, 2, z);
    }

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations) =>
        Sum<Acceleration>(positions, particles.FirstWanted..particles.Count, particles.ScaledG, accelerations);

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials) =>
        Sum<Potential>(positions, ..particles.Sources, 1, potentials);

    public override void SumOwnPotentials(DeviceArray positions, DeviceArray potentials) =>
        Sum<Potential>(positions, particles.FirstWanted..particles.Count, 1, potentials);

    public override void SumScales(DeviceArray positions, DeviceArray scales) =>
        Sum<Scales>(positions, ..particles.Count, 1, scales);

    /// <summary>
    /// Reads body i from the plane that begins at <paramref name="start"/>. For floats, the coordinate is measured from
    /// the <see cref="Centre"/>.
    /// </summary>
    private static double Centred(ArrayView<double> planes, int start, int i, int count) => T.IsSingle
        ? planes[start + i] - Centre.Median(planes[start], planes[start + (count / 2)], planes[start + count - 1])
        : planes[start + i];

    private void Sum<TInteraction>(DeviceArray positions, Range targets, double weight, DeviceArray sums)
        where TInteraction : struct, IInteraction
    {
        sums.Clear();
        if (particles.Sources == 0)
        {
            return;
        }

        // Without low parts, the positions stand in for them. The kernel for one part then ignores what was packed.
        gpu.Kernel<PackLauncher>(PackKernel)(
            gpu.Stream, particles.Count, GpuArray.Of(positions), GpuArray.Of(Lows ?? positions), masses,
            particles.Stride, bodies);
        SumLauncher launch = gpu.Kernel<SumLauncher>(
            Lows is null ? SumKernel<TInteraction, OnePart> : (Delegate)SumKernel<TInteraction, TwoParts>);
        pairs.Sum(targets, particles.Sources, Work, (sums, particles.Stride, weight), (groups, block, partials) =>
            launch(gpu.Stream, groups, bodies, block, particles.Softening2, partials));
    }
}

/// <summary>Holds all that a GPU reads of one body, side by side in memory.</summary>
internal struct GpuBody<T>
    where T : unmanaged, ILanes<T>
{
    public Position<T> Position;
    public T Mass;

    /// <summary>Eight numbers are read in fewer instructions than seven.</summary>
    public T Padding;
}
