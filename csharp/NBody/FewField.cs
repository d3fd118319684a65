using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// A handful of bodies, whose step is one chain of latencies. It is summed straight from the state, in double
/// precision, which is then no slower.
/// </summary>
internal sealed unsafe class FewField<T, TReal> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged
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

    [MethodImpl(AggressiveOptimization)]
    private void Sum<TLaw>(double* x, double* weights, double* sums)
        where TLaw : struct, ILaw
    {
        double* y = x + stride, z = y + stride;
        for (nint i = 0; i < count; i += T.Count)
        {
            Vec3<T> target = new(*(T*)(x + i), *(T*)(y + i), *(T*)(z + i)), sum = default;
            for (nint j = 0, at = i; j < sources; j++, at += stride)
            {
                Vec3<T> source = new(T.Broadcast(x[j]), T.Broadcast(y[j]), T.Broadcast(z[j]));
                sum = TLaw.AddBody(sum, source - target, *(T*)(weights + at), *(T*)(softenings + at));
            }

            *(T*)(sums + i) = sum.X;
            *(T*)(sums + stride + i) = sum.Y;
            *(T*)(sums + (2 * stride) + i) = sum.Z;
        }
    }
}
