using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// A handful of bodies, whose step is one chain of latencies. It is summed straight from the state, in double
/// precision, which is then no slower.
/// </summary>
internal sealed unsafe class SmallDirectField<T, TReal, TParts> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged
    where TParts : struct, IParts
{
    private readonly nint count, sources, stride;

    // The softening of each source for each target. The lanes past the last body get the mark of a body's meeting
    // itself, and no mass.
    private readonly double* softenings, masses;

    public SmallDirectField(Workspace workspace, Particles particles)
    {
        (count, sources, stride) = (particles.Count, particles.Sources, particles.Stride);
        softenings = workspace.Arena.Alloc<double>(3 * sources * stride);
        masses = softenings + (sources * stride);
        for (nint j = 0, at = 0; j < sources; j++)
        {
            for (nint i = 0; i < stride; i++, at++)
            {
                softenings[at] = i == j || i >= count ? PairLaw.Self : particles.Softening2;
                masses[at + (sources * stride)] = i < count ? particles.Masses[j] : 0;
                masses[at] = i < count && i != j ? particles.Masses[j] * particles.ScaledG : 0;
            }
        }
    }

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations) =>
        Sum<Acceleration>(positions.Data, masses, accelerations.Data);

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials) =>
        Sum<Potential>(positions.Data, masses + (sources * stride), potentials.Data);

    public override void SumScales(DeviceArray positions, DeviceArray scales) =>
        Sum<Scales>(positions.Data, masses + (sources * stride), scales.Data);

    [MethodImpl(AggressiveInlining)]
    private Vec3<T> Lanes(double* x) => new(*(T*)x, *(T*)(x + stride), *(T*)(x + (2 * stride)));

    [MethodImpl(AggressiveInlining)]
    private Vec3<T> Splat(double* x) => new(T.Broadcast(*x), T.Broadcast(x[stride]), T.Broadcast(x[2 * stride]));

    [MethodImpl(AggressiveOptimization)]
    private void Sum<TInteraction>(double* x, double* weights, double* sums)
        where TInteraction : struct, IInteraction
    {
        double* lows = TParts.HasLows ? Lows!.Data : null;
        for (nint i = 0; i < count; i += T.Count)
        {
            Position<T> target = new(Lanes(x + i), TParts.HasLows ? Lanes(lows + i) : default);
            Vec3<T> sum = default;
            for (nint j = 0, at = i; j < sources; j++, at += stride)
            {
                Position<T> source = new(Splat(x + j), TParts.HasLows ? Splat(lows + j) : default);
                Vec3<T> d = source.Minus(target, TParts.HasLows);
                sum = TInteraction.AddBody(sum, d, *(T*)(weights + at), *(T*)(softenings + at));
            }

            *(T*)(sums + i) = sum.X;
            *(T*)(sums + stride + i) = sum.Y;
            *(T*)(sums + (2 * stride) + i) = sum.Z;
        }
    }
}
