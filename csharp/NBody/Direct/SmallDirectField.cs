using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Sums over all pairs of a handful of bodies, on one thread. With so few bodies, the time goes into waiting for each
/// result before the next operation can start. So this field copies nothing, and reads the positions where they are. It
/// always works in doubles, which are then no slower than floats.
/// </summary>
internal sealed unsafe class SmallDirectField<T, TReal, TParts> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged
    where TParts : struct, IParts
{
    private readonly nint count, sources, stride;

    // Each of these tables has a row for each source, with an entry for each target. They hold the squared softening,
    // the source's mass, and its mass times G. The lanes past the last body get no mass. Those lanes, and the one in
    // which a body meets itself, get the softening PairLaw.Self, which keeps their terms finite.
    private readonly double* softenings, masses, massesTimesG;

    public SmallDirectField(Workspace workspace, Particles particles)
    {
        count = particles.Count;
        sources = particles.Sources;
        stride = particles.Stride;
        nint tableLength = sources * stride;
        softenings = workspace.Arena.Alloc<double>(3 * tableLength);
        massesTimesG = softenings + tableLength;
        masses = massesTimesG + tableLength;
        for (nint source = 0; source < sources; source++)
        {
            for (nint target = 0; target < stride; target++)
            {
                nint entry = (source * stride) + target;
                bool isPair = target < count && target != source;
                softenings[entry] = isPair ? particles.Softening2 : PairLaw.Self;
                masses[entry] = target < count ? particles.Masses[source] : 0;
                massesTimesG[entry] = isPair ? particles.Masses[source] * particles.ScaledG : 0;
            }
        }
    }

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations) =>
        Sum<Acceleration>(positions.Data, massesTimesG, accelerations.Data);

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials) =>
        Sum<Potential>(positions.Data, masses, potentials.Data);

    public override void SumScales(DeviceArray positions, DeviceArray scales) =>
        Sum<Scales>(positions.Data, masses, scales.Data);

    /// <summary>Reads consecutive bodies from three planes, one into each lane.</summary>
    [MethodImpl(AggressiveInlining)]
    private Vec3<T> Load(double* x) => new(*(T*)x, *(T*)(x + stride), *(T*)(x + (2 * stride)));

    /// <summary>Reads one body from three planes into all lanes.</summary>
    [MethodImpl(AggressiveInlining)]
    private Vec3<T> Splat(double* x) => new(T.Broadcast(*x), T.Broadcast(x[stride]), T.Broadcast(x[2 * stride]));

    [MethodImpl(AggressiveOptimization)]
    private void Sum<TInteraction>(double* highs, double* massTable, double* sums)
        where TInteraction : struct, IInteraction
    {
        double* lows = TParts.HasLows ? Lows!.Data : null;
        for (nint i = 0; i < count; i += T.Count)
        {
            Position<T> target = new(Load(highs + i), TParts.HasLows ? Load(lows + i) : default);
            Vec3<T> sum = default;
            for (nint j = 0, entry = i; j < sources; j++, entry += stride)
            {
                Position<T> source = new(Splat(highs + j), TParts.HasLows ? Splat(lows + j) : default);
                Vec3<T> d = source.Minus(target, TParts.HasLows);
                sum = TInteraction.AddBody(sum, d, *(T*)(massTable + entry), *(T*)(softenings + entry));
            }

            *(T*)(sums + i) = sum.X;
            *(T*)(sums + stride + i) = sum.Y;
            *(T*)(sums + (2 * stride) + i) = sum.Z;
        }
    }
}
