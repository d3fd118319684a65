using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>A cluster's gravity by one method on one device. Arrays are in the cluster's planes and units.</summary>
internal abstract class Field
{
    /// <summary>What one evaluation adds to the progress.</summary>
    public double Work { get; set; }

    public static Field Of(Workspace workspace, Cluster cluster)
    {
        bool single = cluster.Settings.Precision == Precision.Single;
        if (cluster.Settings.Method == GravityMethod.Tree)
        {
            workspace.RequireCpu("the tree");
        }

        if (workspace.Gpu is not null)
        {
            return single ? new GpuField<Scalar32>(workspace, cluster) : new GpuField<Scalar64>(workspace, cluster);
        }

        Maker maker = new(workspace, cluster);
        return single && !maker.AreFew
            ? Simd.Select<float, Field>(workspace.VectorBits, maker)
            : Simd.Select<double, Field>(workspace.VectorBits, maker);
    }

    public abstract void Accelerate(DeviceArray positions, DeviceArray accelerations);

    /// <summary>
    /// Writes numbers to the first plane whose sum, weighted by the masses, is twice that of mᵢmⱼ/r over all pairs.
    /// </summary>
    public abstract void Sound(DeviceArray positions, DeviceArray depths);

    private sealed class Maker(Workspace workspace, Cluster cluster) : ISimdUser<Field>
    {
        public bool AreFew => cluster.Count <= 32;

        public Field Use<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> =>
            AreFew ? new FewField<T, TReal>(workspace, cluster)
            : cluster.Settings.Method == GravityMethod.Tree ? new TreeField<T, TReal>(workspace, cluster)
            : new TiledField<T, TReal>(workspace, cluster);
    }
}
