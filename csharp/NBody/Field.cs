using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// The particles' gravity by one method on one device. Arrays are in the particles' planes and units.
/// </summary>
internal abstract class Field
{
    private const int MostSmall = 32;

    // Up to here all pairs cost less than the tree, and their forces let the adaptive method meet any tolerance.
    private const int MostExact = 4096;

    // The sum over all pairs at so few targets costs less than the building of a tree.
    private const int FewTargets = 256;

    /// <summary>What one evaluation adds to the progress.</summary>
    public double Work { get; set; }

    /// <summary>The low parts of the positions, which a field for the adaptive method needs.</summary>
    public DeviceArray? Lows { get; set; }

    /// <summary>The relative error of a pair's pull, where that is more than a double's rounding.</summary>
    public virtual double PairNoise => 0;

    public virtual bool IsTree => false;

    public static Field Of(Workspace workspace, Particles particles, bool isAdaptive)
    {
        GravityMethod method = particles.Settings.Method;
        bool single = particles.IsSingle && method != GravityMethod.Fmm;
        if (method != GravityMethod.Direct)
        {
            workspace.RequireCpu(method == GravityMethod.Tree ? "the tree" : "the fast multipole method");
        }

        if (workspace.Gpu is not null)
        {
            return single ? new GpuField<Scalar32>(workspace, particles) : new GpuField<Scalar64>(workspace, particles);
        }

        bool isExact = (isAdaptive && particles.Sources <= MostExact) || particles.Targets is > 0 and <= FewTargets;
        Factory factory = new(workspace, particles, isExact ? GravityMethod.Direct : method, isAdaptive);

        // With few sources, floats would save the adaptive method no time.
        return single && (isAdaptive ? particles.Sources : particles.Count) > MostSmall
            ? Simd.Select<float, Field>(workspace.VectorBits, factory)
            : Simd.Select<double, Field>(workspace.VectorBits, factory);
    }

    public abstract void Accelerate(DeviceArray positions, DeviceArray accelerations);

    /// <summary>
    /// Writes numbers to the first plane whose sum, weighted by the masses, is twice that of mᵢmⱼ/r over all pairs.
    /// </summary>
    public abstract void SumPotentials(DeviceArray positions, DeviceArray potentials);

    /// <summary>Writes each body's own Σ m/r to the first plane.</summary>
    public virtual void SumOwnPotentials(DeviceArray positions, DeviceArray potentials) =>
        SumPotentials(positions, potentials);

    /// <summary>Writes each body's <see cref="Scales"/>.</summary>
    public abstract void SumScales(DeviceArray positions, DeviceArray scales);

    protected static double NoiseOf<T>()
        where T : unmanaged, ILanes<T> => T.IsSingle ? 1e-7 : 0;

    private sealed class Factory(
        Workspace workspace, Particles particles, GravityMethod method, bool isAdaptive) : ISimdFactory<Field>
    {
        public Field Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> =>
            T.IsSingle || isAdaptive ? Create<T, TReal, TwoParts>() : Create<T, TReal, OnePart>();

        private Field Create<T, TReal, TParts>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal>
            where TParts : struct, IParts =>
            particles.Count <= MostSmall ? new SmallDirectField<T, TReal, TParts>(workspace, particles)
            : method == GravityMethod.Tree ? new TreeField<T, TReal, TParts>(workspace, particles)
            : method == GravityMethod.Fmm && !FmmField<T, TReal>.IsNeedless(particles)
                ? new FmmField<T, TReal>(workspace, particles)
            : new DirectField<T, TReal, TParts>(workspace, particles);
    }
}
