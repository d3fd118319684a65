using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.NBody;

namespace Motes.Native;

public static unsafe partial class Exports
{
    /// <summary>motes_nbody_defaults.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_nbody_defaults")]
    public static int NbodyDefaults(byte* message, void* gravity) =>
        Guard.Run(message, () => MotesGravity.Write(gravity, new()));

    /// <summary>motes_nbody_accelerations.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_nbody_accelerations")]
    public static int NbodyAccelerations(
        byte* message, void* gravity, long count, double* positions, double* masses, void* compute,
        double* accelerations) => Guard.Run(message, () =>
        {
            BodyArrays bodies = ReadBodies(count, positions, null, masses);
            Abi.Buffer(accelerations, count, "accelerations");
            GravityState.Accelerations(MotesGravity.Read(gravity), bodies, MotesCompute.Read(compute), accelerations);
        });

    /// <summary>motes_nbody_accelerations_at.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_nbody_accelerations_at")]
    public static int NbodyAccelerationsAt(
        byte* message, void* gravity, long count, double* positions, double* masses, long targetCount, double* targets,
        void* compute, double* accelerations) => Guard.Run(message, () => Evaluate(
            gravity, ReadBodies(count, positions, null, masses), targetCount, targets, false, compute, accelerations));

    /// <summary>motes_nbody_potentials.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_nbody_potentials")]
    public static int NbodyPotentials(
        byte* message, void* gravity, long count, double* positions, double* masses, long targetCount, double* targets,
        void* compute, double* potentials) => Guard.Run(message, () => Evaluate(
            gravity, ReadBodies(count, positions, null, masses), targetCount, targets, true, compute, potentials));

    /// <summary>motes_nbody_energy.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_nbody_energy")]
    public static int NbodyEnergy(
        byte* message, void* gravity, long count, long states, double* positions, double* velocities, double* masses,
        void* compute, double* energies) => Guard.Run(message, () =>
        {
            BodyArrays bodies = ReadBodies(count, positions, velocities, masses);
            Abi.Buffer(velocities, count, "velocities");
            Abi.Buffer(energies, states, "energies");
            GravityState.Energies(MotesGravity.Read(gravity), bodies, states, MotesCompute.Read(compute), energies);
        });

    /// <summary>motes_nbody_simulate.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_nbody_simulate")]
    public static int NbodySimulate(
        byte* message, void* gravity, long count, double* positions, double* velocities, double* masses,
        void* schedule, int integrator, double tol, void* compute,
        double* times, double* keptPositions, double* keptVelocities, long* saved) => Guard.Run(message, () =>
            ReadRun(gravity, count, velocities, schedule, integrator, tol, times, keptPositions, keptVelocities, saved)
                .Run(ReadBodies(count, positions, velocities, masses), null, MotesCompute.Read(compute)));

    /// <summary>motes_nbody_collide.</summary>
    [UnmanagedCallersOnly(EntryPoint = "managed_nbody_collide")]
    public static int NbodyCollide(
        byte* message, void* gravity, long count, double* positions, double* velocities, double* masses,
        double* radii, int merge, void* schedule, int integrator, double tol, void* compute, double* times,
        double* keptPositions, double* keptVelocities, long* saved, double* collisions, long* collided) =>
        Guard.Run(message, () =>
        {
            Abi.Buffer(radii, count, "radii");
            Require.That(merge is 0 or 1, "merge", "0 or 1", merge);
            Abi.Buffer(collisions, count, "collisions");
            Abi.NotNull(collided, "collided");
            *collided = 0;
            ReadRun(gravity, count, velocities, schedule, integrator, tol, times, keptPositions, keptVelocities, saved)
                .Run(ReadBodies(count, positions, velocities, masses), new(radii, merge == 1, collisions, collided),
                    MotesCompute.Read(compute));
        });

    private static Simulation ReadRun(
        void* gravity, long count, double* velocities, void* schedule, int integrator, double tol, double* times,
        double* keptPositions, double* keptVelocities, long* saved)
    {
        Abi.Buffer(velocities, count, "velocities");
        Abi.NotNull(times, "times");
        Abi.Buffer(keptPositions, count, "kept_positions");
        Abi.Buffer(keptVelocities, count, "kept_velocities");
        Abi.NotNull(saved, "saved");
        RunSettings settings = new(
            MotesGravity.Read(gravity), MotesSchedule.Read(schedule), IntegratorTable.KindOf(integrator),
            Abi.NullIfZero(tol));
        return new(settings, new(times, keptPositions, keptVelocities, saved, MotesSchedule.ReadCheckpoint(schedule)));
    }

    private static void Evaluate(
        void* gravity, BodyArrays bodies, long count, double* targets, bool isPotential, void* compute, double* results)
    {
        Abi.Buffer(targets, count, "targets");
        Abi.Buffer(results, count == 0 ? bodies.Count : count, isPotential ? "potentials" : "accelerations");
        ReadOnlySpan<double> places = new(targets, Abi.Int32(3 * count, "3 * target_count"));
        GravityState.Evaluate(
            MotesGravity.Read(gravity), bodies, places, isPotential, MotesCompute.Read(compute), results);
    }

    private static BodyArrays ReadBodies(long count, double* positions, double* velocities, double* masses)
    {
        Abi.Buffer(positions, count, "positions");
        Abi.Buffer(masses, count, "masses");
        return new(Abi.Int32(count, "count"), positions, velocities, masses);
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesGravity
{
    public long Size;
    public double G;
    public double Softening;
    public double Theta;
    public GravityMethod Method;
    public Precision Precision;
    public double Tol;

    private const int FirstSize = 40;

    public static GravitySettings Read(void* pointer)
    {
        MotesGravity gravity = Abi.Options<MotesGravity>(pointer, "gravity", FirstSize);
        return new()
        {
            G = gravity.G,
            Softening = gravity.Softening,
            Theta = gravity.Theta,
            Method = gravity.Method,
            Precision = gravity.Precision,
            Tolerance = Abi.NullIfZero(gravity.Tol) ?? new GravitySettings().Tolerance,
        };
    }

    public static void Write(void* pointer, GravitySettings source)
    {
        MotesGravity gravity = Abi.Options<MotesGravity>(pointer, "gravity", FirstSize);
        (gravity.G, gravity.Softening, gravity.Theta) = (source.G, source.Softening, source.Theta);
        (gravity.Method, gravity.Precision, gravity.Tol) = (source.Method, source.Precision, source.Tolerance);
        Buffer.MemoryCopy(&gravity, pointer, gravity.Size, gravity.Size);
    }
}
