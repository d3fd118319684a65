using Motes.Compute;
using Motes.Integrators;

namespace Motes.ThreeBody;

/// <summary>The states of one three-body system over time.</summary>
public sealed class Trajectory
{
    private Trajectory()
    {
    }

    /// <summary>The time of each state.</summary>
    public ReadOnlyMemory<double> Times { get; private init; }

    /// <summary>Nine numbers for each state: x, y and z of each body.</summary>
    public ReadOnlyMemory<double> Positions { get; private init; }

    /// <summary>Laid out like <see cref="Positions"/>.</summary>
    public ReadOnlyMemory<double> Velocities { get; private init; }

    /// <summary>Follows a system in double precision, on the calling thread.</summary>
    /// <param name="system">The state at time zero.</param>
    /// <param name="schedule">The steps, and the states to keep.</param>
    /// <param name="integrator">The method.</param>
    /// <param name="tolerance">For the adaptive method, one step's relative error; null means 1e-13.</param>
    /// <param name="options">For progress and cancellation; the device must be the CPU.</param>
    /// <exception cref="SimulationException">The state turned non-finite, or two bodies collided.</exception>
    public static unsafe Trajectory Follow(
        ThreeBodySystem system,
        Schedule schedule,
        Integrator integrator = Integrator.Adaptive,
        double? tolerance = null,
        ComputeOptions? options = null)
    {
        Propagator propagator = new(system, schedule, integrator, tolerance);
        double[] positions = schedule.NewArray(9), velocities = schedule.NewArray(9), times = schedule.NewArray(1);
        long saved = 0;
        try
        {
            fixed (double* t = times, p = positions, v = velocities)
            {
                propagator.Run(new(t, p, v, &saved), options ?? new());
            }
        }
        catch (SimulationException error)
        {
            error.Partial = First((int)saved);
            throw;
        }

        return First(times.Length);

        Trajectory First(int count) => new()
        {
            Times = times.AsMemory(0, count),
            Positions = positions.AsMemory(0, 9 * count),
            Velocities = velocities.AsMemory(0, 9 * count),
        };
    }
}
