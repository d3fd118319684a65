using System.Numerics;
using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>Applies an <see cref="IAddedForce"/> to the bodies of one large system, with a body in each lane.</summary>
internal abstract class AddedForce
{
    /// <summary>Adds the force to each body's acceleration. It is computed on the host, whatever the device.</summary>
    public abstract void AddTo(
        Workspace workspace, Particles particles, double time, DeviceArray positions, DeviceArray velocities,
        DeviceArray accelerations);

    public abstract Vec3<Jet<Scalar64>> OnOneBody(
        Jet<Scalar64> time, Vec3<Jet<Scalar64>> position, Vec3<Jet<Scalar64>> velocity);
}

/// <summary>The code for one kind of force.</summary>
internal sealed unsafe class AddedForce<TForce>(TForce force) : AddedForce
    where TForce : struct, IAddedForce
{
    private const int BodiesPerTask = 4096;

    // This is made at the first call, for the vector width of the call's workspace.
    private Kernel? kernel;

    private delegate void Kernel(
        TForce force, double time, VectorPlanes positions, VectorPlanes velocities, VectorPlanes sums,
        int first, int end);

    public override void AddTo(
        Workspace workspace, Particles particles, double time, DeviceArray positions, DeviceArray velocities,
        DeviceArray accelerations)
    {
        Kernel add = kernel ??= Simd.Select<double, Kernel>(workspace.VectorBits, new KernelFactory());
        VectorPlanes x = new(positions.SyncToHost(), particles.Stride);
        VectorPlanes v = new(velocities.SyncToHost(), particles.Stride);
        VectorPlanes sums = new(accelerations.SyncToHost(), particles.Stride);
        workspace.Team.ForBlocks(
            particles.Count, BodiesPerTask, (first, end) => add(force, time, x, v, sums, first, end));
        accelerations.SyncToDevice();
    }

    public override Vec3<Jet<Scalar64>> OnOneBody(
        Jet<Scalar64> time, Vec3<Jet<Scalar64>> position, Vec3<Jet<Scalar64>> velocity) =>
        force.Acceleration(time, position, velocity);

    /// <summary>
    /// The bodies after the last whole vector go singly, since the padding beyond them must stay zero.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static void AddToBodies<T>(
        TForce force, double time, VectorPlanes positions, VectorPlanes velocities, VectorPlanes sums,
        int first, int end)
        where T : unmanaged, ILanes<T>
    {
        int slot = first;
        for (; slot + T.Count <= end; slot += T.Count)
        {
            Vec3<T> own = force.Acceleration(T.Broadcast(time), positions.Load<T>(slot), velocities.Load<T>(slot));
            sums.Store(slot, sums.Load<T>(slot) + own);
        }

        if (slot < end)
        {
            AddToBodies<Scalar64>(force, time, positions, velocities, sums, slot, end);
        }
    }

    private sealed class KernelFactory : ISimdFactory<Kernel>
    {
        public Kernel Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => AddToBodies<T>;
    }
}
