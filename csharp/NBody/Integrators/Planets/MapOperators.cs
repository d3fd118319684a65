using Motes.Compute;
using Motes.Gravity;

namespace Motes.NBody;

/// <summary>
/// Applies any series of drifts and kicks to a state of a <see cref="PlanetarySystem"/>. It gives them to the
/// <see cref="PlanetKernels"/> in batches, and adds any force beside gravity to each kick.
/// </summary>
internal sealed class MapOperators
{
    private readonly PlanetarySystem system;
    private readonly PlanetKernels kernels;
    private readonly Forces forces;
    private readonly MapStage[] batch;

    // These are scratch for an added force: an inertial state, and the accelerations in both kinds of coordinates.
    private readonly MapState inertial;
    private readonly DeviceArray? accelerations, convertedAccelerations;

    public MapOperators(Workspace workspace, PlanetarySystem system, Forces forces)
    {
        this.system = system;
        this.forces = forces;
        kernels = PlanetKernels.Of(workspace, system);
        batch = new MapStage[forces.HasAddedForce ? 1 : kernels.MostStages];
        if (forces.HasAddedForce)
        {
            inertial = MapState.New(workspace, system.Particles);
            accelerations = workspace.NewArray(inertial.Positions.Length);
            convertedAccelerations = workspace.NewArray(inertial.Positions.Length);
        }
    }

    /// <summary>Takes some steps, each a whole drift and a whole kick. Returns their worst encounter.</summary>
    /// <param name="state">The state to advance.</param>
    /// <param name="time">The time to which the state has drifted.</param>
    /// <param name="dt">The length of each step.</param>
    /// <param name="steps">The number of steps.</param>
    /// <param name="leastSeverity">An encounter of less severity is not noted.</param>
    public CloseEncounter TakeSteps(MapState state, double time, double dt, int steps, double leastSeverity)
    {
        CloseEncounter worst = default;
        for (int taken = 0; taken < steps; taken += batch.Length)
        {
            Span<MapStage> stages = batch.AsSpan(0, Math.Min(steps - taken, batch.Length));
            stages.Fill(new(dt, dt));
            CloseEncounter found = Run(state, time + ((taken + stages.Length) * dt), stages, leastSeverity);
            worst = worst.OrWorse(found.Later(taken));
        }

        return worst;
    }

    /// <summary>Applies some stages, and takes no note of encounters.</summary>
    /// <param name="state">The state to change.</param>
    /// <param name="time">The time to which the state has drifted.</param>
    /// <param name="stages">The drifts and kicks.</param>
    /// <param name="unit">The time by which each of them is multiplied.</param>
    public void Apply(MapState state, double time, ReadOnlySpan<MapStage> stages, double unit = 1)
    {
        for (int first = 0; first < stages.Length; first += batch.Length)
        {
            int count = Math.Min(stages.Length - first, batch.Length);
            for (int stage = 0; stage < count; stage++)
            {
                batch[stage] = stages[first + stage].Times(unit);
                time += batch[stage].Drift;
            }

            Run(state, time, batch.AsSpan(0, count), leastSeverity: double.PositiveInfinity);
        }
    }

    private CloseEncounter Run(MapState state, double timeAfter, ReadOnlySpan<MapStage> stages, double leastSeverity)
    {
        CloseEncounter found = kernels.Run(state, stages, leastSeverity);

        // With an added force, a batch is a single stage.
        if (forces.HasAddedForce && stages[0].Kick != 0)
        {
            KickByAddedForce(state, timeAfter, stages[0].Kick);
        }

        return found;
    }

    private void KickByAddedForce(MapState state, double time, double dt)
    {
        system.ToInertial(state, time, inertial.Positions, inertial.Velocities);
        accelerations!.Clear();
        forces.AddBesideGravity(time, inertial.Positions, inertial.Velocities, accelerations);
        system.FromInertial(accelerations, convertedAccelerations!);
        state.Velocities.Axpy(state.Velocities, dt, convertedAccelerations!);
    }
}
