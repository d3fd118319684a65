using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>A cluster's gravity by one method on one device. Arrays are in the cluster's planes and units.</summary>
internal abstract class Field
{
    private const int MostFew = 32;

    // Up to here all pairs cost less than the tree, and their forces let the adaptive method meet any tolerance.
    private const int MostExact = 4096;

    /// <summary>What one evaluation adds to the progress.</summary>
    public double Work { get; set; }

    /// <summary>The low parts of the positions, which a field for the adaptive method needs.</summary>
    public DeviceArray? Lows { get; set; }

    /// <summary>The relative error of a pair's pull, where that is more than a double's rounding.</summary>
    public virtual double PairNoise => 0;

    public virtual bool IsTree => false;

    public static Field Of(Workspace workspace, Cluster cluster, bool isAdaptive)
    {
        bool single = cluster.Settings.Precision == Precision.Single;
        bool tree = cluster.Settings.Method == GravityMethod.Tree;
        if (tree)
        {
            workspace.RequireCpu("the tree");
        }

        if (workspace.Gpu is not null)
        {
            return single ? new GpuField<Scalar32>(workspace, cluster) : new GpuField<Scalar64>(workspace, cluster);
        }

        Maker maker = new(workspace, cluster, tree && !(isAdaptive && cluster.Sources <= MostExact), isAdaptive);

        // With few sources, floats would save the adaptive method no time.
        return single && (isAdaptive ? cluster.Sources : cluster.Count) > MostFew
            ? Simd.Select<float, Field>(workspace.VectorBits, maker)
            : Simd.Select<double, Field>(workspace.VectorBits, maker);
    }

    public abstract void Accelerate(DeviceArray positions, DeviceArray accelerations);

    /// <summary>
    /// Writes numbers to the first plane whose sum, weighted by the masses, is twice that of mᵢmⱼ/r over all pairs.
    /// </summary>
    public abstract void Sound(DeviceArray positions, DeviceArray depths);

    /// <summary>Writes each body's <see cref="Scales"/>.</summary>
    public abstract void SumScales(DeviceArray positions, DeviceArray scales);

    protected static double NoiseOf<T>()
        where T : unmanaged, ILanes<T> => T.IsSingle ? 1e-7 : 0;

    private sealed class Maker(Workspace workspace, Cluster cluster, bool tree, bool isAdaptive) : ISimdUser<Field>
    {
        public Field Use<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> =>
            T.IsSingle || isAdaptive ? Use<T, TReal, TwoParts>() : Use<T, TReal, OnePart>();

        private Field Use<T, TReal, TParts>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal>
            where TParts : struct, IParts =>
            cluster.Count <= MostFew ? new FewField<T, TReal, TParts>(workspace, cluster)
            : tree ? new TreeField<T, TReal, TParts>(workspace, cluster)
            : new TiledField<T, TReal, TParts>(workspace, cluster);
    }
}
