using Motes.Compute;

namespace Motes.NBody;

/// <summary>The bodies of a run on the device, with the forces on them and the search for their contacts.</summary>
internal sealed unsafe class MovingBodies
{
    /// <summary>Takes up the masses and the velocities. The positions are left for the caller to put.</summary>
    /// <param name="workspace">The device, the threads and the memory.</param>
    /// <param name="settings">What the caller has asked for.</param>
    /// <param name="start">The bodies at the start of the run, or just after a merger.</param>
    /// <param name="mergers">The record of collisions in a run with radii, and otherwise null.</param>
    public MovingBodies(Workspace workspace, RunSettings settings, BodyArrays start, Mergers? mergers)
    {
        Gravity = new(workspace, settings.Gravity, start, settings.Integrator.HasLowParts);
        Forces = new(workspace, Gravity, settings.AddedForce);
        Velocities = workspace.NewArray(Positions.Length);
        Gravity.Put(start.Velocities, Velocities);
        if (mergers is not null)
        {
            StartTime = mergers.Time;
            Contacts = new(workspace, Particles, mergers.Radii, mergers.Stops);
            Particles.Numbers = mergers.Numbers;
        }
    }

    public GravityState Gravity { get; }

    public Forces Forces { get; }

    /// <summary>This is null for bodies without radii.</summary>
    public ContactSearch? Contacts { get; }

    /// <summary>The time at which this set of bodies starts: zero, or that of the last merger.</summary>
    public double StartTime { get; }

    public Particles Particles => Gravity.Particles;

    public DeviceArray Positions => Gravity.Positions;

    public DeviceArray Velocities { get; }
}
