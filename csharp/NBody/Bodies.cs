using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>N-body gravity. Vectors are given as x, y and z of each body in turn.</summary>
public static unsafe class Bodies
{
    /// <summary>Each body's acceleration.</summary>
    /// <exception cref="ArgumentException">Among other faults, a body is on a mass with no softening.</exception>
    public static double[] Accelerations(
        ReadOnlySpan<double> positions,
        ReadOnlySpan<double> masses,
        GravitySettings? gravity = null,
        ComputeOptions? options = null)
    {
        Require.Length(positions, 3L * masses.Length, "positions");
        double[] accelerations = new double[positions.Length];
        fixed (double* p = positions, m = masses, a = accelerations)
        {
            GravityState.Accelerations(gravity ?? new(), new(masses.Length, p, null, m), options ?? new(), a);
        }

        return accelerations;
    }

    /// <summary>The kinetic and the potential energy together.</summary>
    public static double Energy(
        ReadOnlySpan<double> positions,
        ReadOnlySpan<double> velocities,
        ReadOnlySpan<double> masses,
        GravitySettings? gravity = null,
        ComputeOptions? options = null)
    {
        Require.Length(positions, 3L * masses.Length, "positions");
        Require.Length(velocities, positions.Length, "velocities");
        double energy = 0;
        fixed (double* p = positions, v = velocities, m = masses)
        {
            GravityState.Energies(gravity ?? new(), new(masses.Length, p, v, m), 1, options ?? new(), &energy);
        }

        return energy;
    }

    /// <summary>Follows the bodies in time, by any integrator but those of Adams and Bashforth.</summary>
    /// <remarks>The tolerance is the adaptive method's: one step's error relative to a body's orbital speed.</remarks>
    /// <exception cref="SimulationException">The state turned non-finite, or two bodies collided.</exception>
    public static BodyHistory Simulate(
        ReadOnlySpan<double> positions,
        ReadOnlySpan<double> velocities,
        ReadOnlySpan<double> masses,
        Schedule schedule,
        GravitySettings? gravity = null,
        Integrator integrator = Integrator.Leapfrog,
        double? tolerance = null,
        ComputeOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(schedule);
        schedule.Validate();
        int each = positions.Length;
        Require.Length(positions, 3L * masses.Length, "positions");
        Require.Length(velocities, each, "velocities");
        double[] keptP = schedule.NewArray(each), keptV = schedule.NewArray(each), times = schedule.NewArray(1);
        long saved = 0;
        try
        {
            fixed (double* p = positions, v = velocities, m = masses, t = times, ps = keptP, vs = keptV)
            {
                BodyArrays bodies = new(masses.Length, p, v, m);
                Snapshots kept = new(t, ps, vs, &saved);
                Require.Defined(integrator, "integrator");
                IntegratorKind kind = IntegratorTable.KindOf((int)integrator);
                RunSettings settings = new(gravity ?? new(), schedule, kind, tolerance);
                new Simulation(settings, kept).Run(bodies, collisions: null, options ?? new());
            }
        }
        catch (SimulationException error)
        {
            error.Partial = First((int)saved);
            throw;
        }

        return First(times.Length);

        BodyHistory First(int count) =>
            new(times.AsMemory(0, count), keptP.AsMemory(0, each * count), keptV.AsMemory(0, each * count));
    }
}

/// <summary>The states of many bodies over time.</summary>
/// <param name="Times">The time of each state.</param>
/// <param name="Positions">For each state, x, y and z of each body.</param>
/// <param name="Velocities">Laid out like the positions.</param>
public sealed record BodyHistory(
    ReadOnlyMemory<double> Times, ReadOnlyMemory<double> Positions, ReadOnlyMemory<double> Velocities);
