using Motes.Compute;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Heat;

/// <summary>The states of a rod over time.</summary>
/// <param name="Times">The time of each state.</param>
/// <param name="U">For each state, the value at each node.</param>
/// <param name="Iterations">Of an iterative solver, in all steps together.</param>
public sealed record HeatHistory(ReadOnlyMemory<double> Times, ReadOnlyMemory<double> U, long Iterations);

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
        double[] states = schedule.Room(count), times = schedule.Room(1);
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
        double r = settings.Kappa * (schedule.Dt / settings.Dx) / settings.Dx;
        Require.That(r <= 1e100, "kappa * dt / dx^2", "at most 1e100", r);
        double largest = Math.Max(HostArray.Largest(u0, count), double.Hypot(settings.Left ?? 0, settings.Right ?? 0));
        Require.That(largest <= 1e200, "u0 and boundary", "at most 1e200 in magnitude", largest);
        Workspace.Run(options, schedule.Steps, workspace =>
        {
            // Crank and Nicolson's step is a backward half step, carried on as far again.
            bool halves = settings.Scheme == HeatScheme.CrankNicolson;
            DeviceArray u = workspace.NewArray(count), w = halves ? workspace.NewArray(count) : u;
            ImplicitStep step = Prepare(workspace, settings, count, halves ? r / 2 : r);
            u.Upload(u0);
            Keep(0);
            for (long taken = 1; taken <= schedule.Steps; taken++)
            {
                if (taken == schedule.Steps && schedule.LastShare != 1)
                {
                    step = Prepare(workspace, settings, count, schedule.LastShare * (halves ? r / 2 : r));
                }

                try
                {
                    step.Take(u, w);
                }
                catch (ConvergenceException error)
                {
                    w.Download(kept.Positions + (*kept.Count * count));
                    throw new ConvergenceException($"in step {taken}, {error.Message.Replace("method=", "solver=")}");
                }

                if (halves)
                {
                    u.SetSum(w, -1, u);
                    u.SetSum(w, 1, u);
                }

                *iterations += step.Iterations;
                workspace.Meter.Add(1);
                if (taken == schedule.StepOf(*kept.Count))
                {
                    Keep(taken);
                }
            }

            void Keep(long taken)
            {
                u.Download(kept.Positions + (*kept.Count * count));
                kept.Times[(*kept.Count)++] = schedule.TimeAt(taken);
            }
        });
    }

    private static ImplicitStep Prepare(Workspace workspace, HeatSettings settings, int count, double r)
    {
        SolverSettings solver = settings.Solver;
        if (solver.Method == SolverMethod.Thomas)
        {
            workspace.RequireCpu("solver 'thomas'");
        }

        bool direct = solver.Method is SolverMethod.Thomas or SolverMethod.Auto && workspace.Gpu is null &&
            solver.Preconditioner <= Preconditioner.None;
        return direct
            ? new DirectStep(workspace, count, r, settings.Left, settings.Right)
            : new IterativeStep(workspace, count, r, settings.Left, settings.Right, solver);
    }
}
