using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Where every integrator of N bodies gets its accelerations. They are the bodies' gravity on each other, and the
/// <see cref="AddedForce"/> if there is one. Arrays are in the particles' planes and unit of length.
/// </summary>
/// <remarks>
/// Wisdom-Holman and Hermite sum gravity in kernels of their own, so they ask here only for what is added to it.
/// </remarks>
internal sealed class Forces(Workspace workspace, GravityState gravity, AddedForce? added)
{
    private readonly Field field = gravity.Field;

    /// <summary>Whether anything acts beside gravity. If not, neither the time nor the velocities matter.</summary>
    public bool HasAddedForce => added is not null;

    /// <summary>
    /// <see cref="Accelerate"/> as a delegate for a stepper. With gravity alone it goes straight to the field, since a
    /// step of a few bodies takes only some tens of nanoseconds.
    /// </summary>
    public RightHandSide RightHandSide => HasAddedForce ? Accelerate : AccelerateByGravity;

    /// <summary>Writes each body's whole acceleration.</summary>
    public void Accelerate(double time, DeviceArray positions, DeviceArray velocities, DeviceArray accelerations)
    {
        field.Accelerate(positions, accelerations);
        AddBesideGravity(time, positions, velocities, accelerations);
    }

    /// <summary>Adds what acts beside gravity to each body's acceleration.</summary>
    public void AddBesideGravity(
        double time, DeviceArray positions, DeviceArray velocities, DeviceArray accelerations) =>
        added?.AddTo(workspace, gravity.Particles, time, positions, velocities, accelerations);

    /// <summary>What acts beside gravity on one body, with its first two derivatives along that body's path.</summary>
    public Vec3<Jet<Scalar64>> BesideGravity(
        Jet<Scalar64> time, Vec3<Jet<Scalar64>> position, Vec3<Jet<Scalar64>> velocity) =>
        added?.OnOneBody(time, position, velocity) ?? default;

    private void AccelerateByGravity(double time, DeviceArray positions, DeviceArray velocities, DeviceArray result) =>
        field.Accelerate(positions, result);
}
