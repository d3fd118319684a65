using Motes.Compute;
using Motes.Integrators;

namespace Motes.Vortex;

/// <summary>
/// Vortex particles in an unbounded plane. Vectors are x and y of each in turn, and positive circulation turns
/// counter-clockwise.
/// </summary>
public static unsafe class Vortices
{
    /// <summary>The velocity of each particle, or at each target if there are any.</summary>
    public static double[] Velocities(
        ReadOnlySpan<double> positions,
        ReadOnlySpan<double> circulations,
        VortexSettings? settings = null,
        double[]? targets = null,
        ComputeOptions? options = null)
    {
        Require.Length(positions, 2L * circulations.Length, "positions");
        Require.That((targets?.Length ?? 0) % 2 == 0, "the length of targets", "even", targets?.Length);
        double[] velocities = new double[targets?.Length ?? positions.Length];
        fixed (double* p = positions, c = circulations, t = targets, v = velocities)
        {
            ParticleArrays given = new(circulations.Length, p, c, targets?.Length / 2, t);
            Advection.Velocities(settings ?? new(), given, options ?? new(), v);
        }

        return velocities;
    }

    /// <summary>Follows the particles by the classical Runge-Kutta method.</summary>
    /// <exception cref="SimulationException">A particle left the domain, or the state turned non-finite.</exception>
    public static VortexHistory Simulate(
        ReadOnlySpan<double> positions,
        ReadOnlySpan<double> circulations,
        Schedule schedule,
        VortexSettings? settings = null,
        ComputeOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(schedule);
        schedule.Validate();
        int each = positions.Length;
        Require.Length(positions, 2L * circulations.Length, "positions");
        double[] states = schedule.NewArray(each), times = schedule.NewArray(1);
        (long saved, double core) = (0, 0);
        try
        {
            fixed (double* p = positions, c = circulations, t = times, kept = states)
            {
                ParticleArrays given = new(circulations.Length, p, c);
                Advection.Simulate(
                    settings ?? new(), given, schedule, options ?? new(), new(t, kept, null, &saved), &core);
            }
        }
        catch (SimulationException error)
        {
            error.Partial =
                new VortexHistory(times.AsMemory(0, (int)saved), states.AsMemory(0, each * (int)saved), core);
            throw;
        }

        return new(times, states, core);
    }
}

/// <summary>The positions of vortex particles over time.</summary>
/// <param name="Times">The time of each state.</param>
/// <param name="Positions">For each state, x and y of each particle.</param>
/// <param name="Core">The smoothing radius that was used.</param>
public sealed record VortexHistory(ReadOnlyMemory<double> Times, ReadOnlyMemory<double> Positions, double Core);
