using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// A handful of bodies, whose step is one chain of latencies. It is summed straight from the state, in double
/// precision, which is then no slower.
/// </summary>
internal sealed unsafe class FewField<T, TReal, TParts> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged
    where TParts : struct, IParts
{
    private readonly nint count, sources, stride;

    // The softening of each source for each target. The lanes past the last body get the mark of a body's meeting
    // itself, and no mass.
    private readonly double* softenings, masses;

    public FewField(Workspace workspace, Cluster cluster)
    {
        (count, sources, stride) = (cluster.Count, cluster.Sources, cluster.Stride);
        softenings = workspace.Arena.Take<double>(3 * sources * stride);
        masses = softenings + (sources * stride);
        for (nint j = 0, at = 0; j < sources; j++)
        {
            for (nint i = 0; i < stride; i++, at++)
            {
                softenings[at] = i == j || i >= count ? Pair.Self : cluster.Softening2;
                masses[at + (sources * stride)] = i < count ? cluster.Masses[j] : 0;
                masses[at] = i < count && i != j ? cluster.Masses[j] * cluster.Strength : 0;
            }
        }
    }

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations) =>
        Sum<Pull>(HostArray.Of(positions), masses, HostArray.Of(accelerations));

    public override void Sound(DeviceArray positions, DeviceArray depths) =>
        Sum<Depth>(HostArray.Of(positions), masses + (sources * stride), HostArray.Of(depths));

    public override void SumScales(DeviceArray positions, DeviceArray scales) =>
        Sum<Scales>(HostArray.Of(positions), masses + (sources * stride), HostArray.Of(scales));

    [MethodImpl(AggressiveInlining)]
    private Vec3<T> Lanes(double* x) => new(*(T*)x, *(T*)(x + stride), *(T*)(x + (2 * stride)));

    [MethodImpl(AggressiveInlining)]
    private Vec3<T> Splat(double* x) => new(T.Broadcast(*x), T.Broadcast(x[stride]), T.Broadcast(x[2 * stride]));

    [MethodImpl(AggressiveOptimization)]
    private void Sum<TLaw>(double* x, double* weights, double* sums)
        where TLaw : struct, ILaw
    {
        double* lows = TParts.HasLows ? HostArray.Of(Lows!) : null;
        for (nint i = 0; i < count; i += T.Count)
        {
            Place<T> target = new(Lanes(x + i), TParts.HasLows ? Lanes(lows + i) : default);
            Vec3<T> sum = default;
            for (nint j = 0, at = i; j < sources; j++, at += stride)
            {
                Place<T> source = new(Splat(x + j), TParts.HasLows ? Splat(lows + j) : default);
                Vec3<T> d = source.Minus(target, TParts.HasLows);
                sum = TLaw.AddBody(sum, d, *(T*)(weights + at), *(T*)(softenings + at));
            }

            *(T*)(sums + i) = sum.X;
            *(T*)(sums + stride + i) = sum.Y;
            *(T*)(sums + (2 * stride) + i) = sum.Z;
        }
    }
}
