using Motes.Compute;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Heat;

/// <summary>The heat equation in one dimension, by implicit steps.</summary>
public static unsafe class Conduction
{
    /// <summary>Follows the values at the interior nodes through a schedule.</summary>
    /// <exception cref="ConvergenceException">An iterative solver failed; the solution is the run so far.</exception>
    public static HeatHistory Simulate(
        ReadOnlySpan<double> u0, HeatSettings settings, Schedule schedule, ComputeOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(settings);
        ArgumentNullException.ThrowIfNull(schedule);
        schedule.Validate();
        int count = u0.Length;
        double[] states = schedule.NewArray(count), times = schedule.NewArray(1);
        long saved = 0, iterations = 0;
        try
        {
            fixed (double* start = u0, t = times, u = states)
            {
                Run(settings, schedule, count, start, options ?? new(), new(t, u, null, &saved), &iterations);
            }
        }
        catch (ConvergenceException error)
        {
            error.Solution =
                new HeatHistory(times.AsMemory(0, (int)saved), states.AsMemory(0, (int)saved * count), iterations);
            throw;
        }

        return new(times, states, iterations);
    }

    /// <summary>If a solve fails, its best iterate follows the states kept.</summary>
    internal static void Run(
        HeatSettings settings, Schedule schedule, int count, double* u0, ComputeOptions options, Snapshots kept,
        long* iterations)
    {
        (*kept.Count, *iterations) = (0, 0);
        settings.Validate();
        schedule.Validate();
        Require.That(schedule.Dt > 0, "dt", "above zero, since diffusion cannot be run backwards", schedule.Dt);
        Require.That(count > 0, "the length of u0", "at least 1", count);
        Require.AllFinite(u0, count, 1, "u0");
        double r = settings.FourierNumber(schedule.Dt);
        Require.That(r <= 1e100, "kappa * dt / dx^2", "at most 1e100", r);
        double largest = Math.Max(HostArray.MaxAbs(u0, count), double.Hypot(settings.Left ?? 0, settings.Right ?? 0));
        Require.That(largest <= 1e200, "u0 and boundary", "at most 1e200 in magnitude", largest);
        Workspace.Run(options, schedule.Steps, workspace =>
        {
            ArrayRecorder recorder = new(workspace.NewArray(count), kept);
            RodRun run = new(workspace, settings, schedule, recorder, r, iterations);
            recorder.U.Upload(u0);
            recorder.Keep(0);
            run.Run();
            if (options.Check)
            {
                new RodCheck(workspace, settings, schedule, kept, count).Report(options);
            }
        });
    }
}

/// <summary>The states of a rod over time.</summary>
/// <param name="Times">The time of each state.</param>
/// <param name="U">For each state, the value at each node.</param>
/// <param name="Iterations">Of an iterative solver, in all steps together.</param>
public sealed record HeatHistory(ReadOnlyMemory<double> Times, ReadOnlyMemory<double> U, long Iterations);
