using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>Follows bodies through a schedule, into the caller's buffers.</summary>
internal sealed unsafe class Simulation : IRunLog
{
    private readonly Workspace workspace;
    private readonly Evaluation state;
    private readonly DeviceArray velocities;
    private readonly Snapshots kept;

    // The position and the velocity of the frame that the run is followed in; empty for the caller's own.
    private readonly double[] origin = [], drift = [];

    private Simulation(Workspace workspace, GravitySettings settings, BodyArrays bodies, bool recentres, Snapshots kept)
    {
        (this.workspace, this.kept, state) = (workspace, kept, new(workspace, settings, bodies));
        if (recentres)
        {
            (origin, drift) = (MeanByMass(bodies.Positions), MeanByMass(bodies.Velocities));
        }

        velocities = workspace.NewArray(state.Positions.Length);
        state.Put(bodies.Positions, state.Positions, origin);
        state.Put(bodies.Velocities, velocities, drift);
    }

    public static void Run(
        GravitySettings settings,
        BodyArrays bodies,
        Schedule schedule,
        Integrator integrator,
        double? tolerance,
        ComputeOptions options,
        Snapshots kept)
    {
        *kept.Count = 0;
        settings.Validate();
        schedule.Validate();
        bodies.Validate();
        integrator.Check(tolerance);
        bool known = integrator is not (Integrator.Ab2 or Integrator.Ab4);
        Require.That(known, "integrator", "leapfrog, euler, rk2, rk4 or adaptive", integrator);

        // Below the noise of the forces, the steps would shrink without end.
        (double usual, double least, string noisy) = settings.Method == GravityMethod.Tree ? (1e-4, 1e-6, "the tree")
            : settings.Precision == Precision.Single ? (1e-6, 1e-8, "single precision")
            : (1e-13, 0, "");
        if (tolerance < least)
        {
            Require.That(false, "tol", FormattableString.Invariant($"at least {least:0e0} with {noisy}"), tolerance);
        }

        Workspace.Run(options, schedule.Steps, workspace =>
        {
            Simulation run = new(workspace, settings, bodies, integrator == Integrator.Adaptive, kept);
            run.KeepStart(bodies);
            run.Follow(schedule, integrator, tolerance ?? usual);
        });
    }

    public void Keep(double time)
    {
        long offset = 3L * state.Cluster.Count * *kept.Count;
        Span<double> shift = stackalloc double[origin.Length];
        for (int axis = 0; axis < origin.Length; axis++)
        {
            shift[axis] = origin[axis] + (time * drift[axis]);
        }

        if (!(state.Cluster.Write(state.Positions.Fetch(), kept.Positions + offset, shift) &&
            state.Cluster.Write(velocities.Fetch(), kept.Velocities + offset, drift)))
        {
            throw new StepException(StepException.Overflow);
        }

        kept.Times[(*kept.Count)++] = time;
    }

    public string Diagnose()
    {
        state.Field.Accelerate(state.Positions, state.Sums);
        return Encounters.Cause(state.Cluster, state.Positions.Fetch(), state.Sums.Fetch());
    }

    private void KeepStart(BodyArrays bodies)
    {
        int length = 3 * bodies.Count;
        new Span<double>(bodies.Positions, length).CopyTo(new(kept.Positions, length));
        new Span<double>(bodies.Velocities, length).CopyTo(new(kept.Velocities, length));
        (kept.Times[0], *kept.Count) = (0, 1);
    }

    private void Follow(Schedule schedule, Integrator integrator, double tolerance)
    {
        try
        {
            if (integrator == Integrator.Adaptive)
            {
                // The free-fall time of the whole is a start; the first steps find the true pace.
                double first = 0.1 / Math.Sqrt(state.Cluster.Strength * state.Cluster.Sources);
                new ExtrapolatedRun(workspace, state.Positions, velocities, state.Field.Accelerate, tolerance)
                    .Run(schedule, this, Math.Min(first, Math.Abs(schedule.Steps * schedule.Dt)));
            }
            else
            {
                FollowInSteps(schedule, integrator);
            }
        }
        catch (StepException error)
        {
            double time = kept.Times[*kept.Count - 1];
            throw new SimulationException(schedule.StepOf(*kept.Count), time, error.Message);
        }
        catch (SimulationException) when (*kept.Count == 1)
        {
            // The diagnosis has just taken the first state's forces. If they are not finite, the input is at fault.
            if (double.IsFinite(state.Sums.Largest()))
            {
                throw;
            }

            throw state.Refusal();
        }
    }

    private void FollowInSteps(Schedule schedule, Integrator integrator)
    {
        (DeviceArray p, DeviceArray v) = (state.Positions, velocities);
        Rate force = state.Field.Accelerate;
        Stepper stepper = integrator switch
        {
            Integrator.Leapfrog => new ArrayLeapfrog(workspace, p, v, force),
            Integrator.Euler => new ArrayRungeKutta<OneStage>(workspace, force, p, v),
            Integrator.Rk2 => new ArrayRungeKutta<Midpoint>(workspace, force, p, v),
            _ => new ArrayRungeKutta<Classical>(workspace, force, p, v),
        };

        // Small runs report their progress step by step, and large ones from within each sum.
        double cost = (state.Cluster.Count + 8.0) * (state.Cluster.Sources + 8) * stepper.Stages;
        int burst = workspace.Gpu is { } gpu ? (gpu.IsEmulated ? 1 : (int)Math.Clamp(1e9 / cost, 1, 256))
            : (int)Math.Max(1e6 / cost, 1);
        bool slow = cost > 1e8 && state.Cluster.Sources > 0;
        state.Field.Work = slow ? 1.0 / stepper.Stages : 0;
        new FixedStepRun(workspace, stepper, schedule, this).Run(burst, slow ? 0 : 1);
    }

    private double[] MeanByMass(double* rows)
    {
        Cluster cluster = state.Cluster;
        double[] mean = new double[3];
        double total = 0;
        for (int slot = 0; slot < cluster.Sources; slot++)
        {
            total += cluster.Masses[slot];
            for (int axis = 0; axis < 3 && total > 0; axis++)
            {
                mean[axis] += cluster.Masses[slot] / total * (rows[(3 * cluster.NameOf(slot)) + axis] - mean[axis]);
            }
        }

        return mean;
    }
}
