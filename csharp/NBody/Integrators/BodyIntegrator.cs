using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// One integrator at work on one set of bodies. A subclass makes the loop that advances them. It declares what it
/// supports in an <see cref="IntegratorKind"/>.
/// </summary>
internal abstract unsafe class BodyIntegrator(IntegratorSetup setup)
{
    /// <summary>The low parts of the positions, if the integrator holds each as the sum of two doubles.</summary>
    public virtual DeviceArray? LowPositions => null;

    protected Workspace Workspace => setup.Workspace;

    protected Schedule Schedule => setup.Schedule;

    protected MovingBodies Bodies => setup.Bodies;

    protected Particles Particles => setup.Bodies.Particles;

    /// <summary>Makes the loop that takes the steps, and gives the states to keep to the recorder.</summary>
    public abstract TimeLoop CreateLoop(IStateRecorder recorder);

    /// <summary>
    /// A warning at the end of a run, of something that the estimate of its error cannot show; or null.
    /// </summary>
    public virtual string? Warning() => null;

    /// <summary>Lets the check of accuracy hear of what only the steps themselves can see.</summary>
    public virtual void ReportTo(RunCheck check)
    {
    }

    /// <summary>
    /// Makes the bodies' own arrays hold the true state at this time, if it works in other variables.
    /// </summary>
    public virtual void UpdateBodies(double time)
    {
    }

    /// <summary>
    /// Writes the state that has been reached at this time, as rows in the caller's order and units. Returns whether
    /// all of it is finite. An integrator that works in variables of its own converts them here.
    /// </summary>
    public virtual bool TryWrite(double time, double* positions, double* velocities) =>
        Particles.Write(Bodies.Positions.SyncToHost(), positions, LowPositions is { } low ? low.SyncToHost() : null) &&
        Particles.Write(Bodies.Velocities.SyncToHost(), velocities);
}

/// <summary>What an integrator is given to start on one set of bodies.</summary>
/// <param name="Workspace">The device, the threads and the memory.</param>
/// <param name="Schedule">The steps of the whole run.</param>
/// <param name="Bodies">The bodies, in their state at the start.</param>
/// <param name="Tolerance">The caller's tolerance; null for the integrator's default.</param>
internal sealed record IntegratorSetup(
    Workspace Workspace, Schedule Schedule, MovingBodies Bodies, double? Tolerance);
