using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// Writes the states of a <see cref="RunSegment"/> to the caller's arrays and to checkpoints, in the caller's order and
/// units. A state that is kept has a row for every body of the run, also for those that have merged into others.
/// </summary>
internal sealed unsafe class BodyRecorder(
    Snapshots kept, MovingBodies bodies, BodyIntegrator integrator, Mergers? mergers) : IStateRecorder
{
    public Snapshots Kept => kept;

    public long RowsLength { get; } = 3L * (mergers?.CountAtStart ?? bodies.Particles.Count);

    public void Keep(double time)
    {
        double* positions = kept.Positions + (RowsLength * *kept.Count);
        double* velocities = kept.Velocities + (RowsLength * *kept.Count);
        Write(time, positions, velocities);
        mergers?.SpreadToAllBodies(positions);
        mergers?.SpreadToAllBodies(velocities);
        kept.Add(time);
    }

    /// <summary>Writes the present state, with a row for each body that remains.</summary>
    public void Write(double time, double* positions, double* velocities)
    {
        if (!integrator.TryWrite(time, positions, velocities))
        {
            throw new StepException(StepException.Overflow);
        }
    }

    public void Export(DeviceArray part, double* rows) => bodies.Particles.Write(part.SyncToHost(), rows);

    public void Import(double* rows, DeviceArray part) => bodies.Gravity.Put(rows, part);

    /// <summary>Blames the closest pair among the bodies with the strongest accelerations.</summary>
    public string Diagnose()
    {
        DeviceArray accelerations = bodies.Gravity.Sums;
        bodies.Gravity.Field.Lows = integrator.LowPositions;
        bodies.Gravity.Field.Accelerate(bodies.Positions, accelerations);
        return Encounters.Cause(bodies.Particles, bodies.Positions.SyncToHost(), accelerations.SyncToHost());
    }
}
