using Motes.Compute;
using Motes.Integrators;

namespace Motes.Vortex;

/// <summary>A swarm on its device: its velocities, and its run in time.</summary>
internal sealed unsafe class Advection : IRunLog
{
    private readonly Swarm swarm;
    private readonly Flow flow;
    private readonly DeviceArray positions;
    private Snapshots kept;

    private Advection(Workspace workspace, VortexSettings settings, in ParticleArrays given)
    {
        swarm = new(workspace.Arena, settings, given);
        (flow, positions) = (Flow.Of(workspace, swarm), workspace.NewArray(2 * swarm.Stride));
        swarm.Read(positions.Mirror);
        positions.Commit();
        try
        {
            _ = swarm.Count > 0 ? swarm.Bounds(positions.Mirror) : default;
        }
        catch (StepException error)
        {
            throw new ArgumentException(error.Message);
        }
    }

    public static void Velocities(VortexSettings settings, ParticleArrays given, ComputeOptions options, double* rows)
    {
        settings.Validate();
        given.Validate();
        Workspace.Run(options, 1, workspace =>
        {
            Advection state = new(workspace, settings, given);
            DeviceArray velocities = workspace.NewArray(state.positions.Length);
            state.flow.Work = 1;
            state.Induce(state.positions, velocities);
            if (!double.IsFinite(velocities.Largest()))
            {
                throw new ArgumentException("the velocities overflow; choose other units for circulations and core");
            }

            state.swarm.Write(velocities.Fetch(), rows);
        });
    }

    /// <summary>By the classical Runge-Kutta method. Writes the core that is used.</summary>
    public static void Simulate(
        VortexSettings settings, ParticleArrays given, Schedule schedule, ComputeOptions options, Snapshots kept,
        double* core)
    {
        *kept.Count = 0;
        settings.Validate();
        schedule.Validate();
        given.Validate();
        Workspace.Run(options, schedule.Steps, workspace =>
        {
            Advection state = new(workspace, settings, given) { kept = kept };
            *core = state.swarm.Core;
            state.Keep(0);
            bool moves = state.swarm.Sources > 0;
            state.flow.Work = 1.0 / Classical.Stages;
            Stepper stepper = new ArrayRungeKutta<Classical>(workspace, state.Induce, state.positions);
            new FixedStepRun(workspace, stepper, schedule, state).Run(burst: 1, workPerStep: moves ? 0 : 1);
        });
    }

    /// <summary>The bilinear deposit of the circulations, per area, on the nodes of the lattice, row by row.</summary>
    public static Lattice Vorticity(
        VortexSettings settings, ParticleArrays given, ComputeOptions options, double* values)
    {
        settings.Validate();
        given.Validate();
        return Workspace.Run(options, 1, workspace =>
        {
            workspace.RequireCpu("the vorticity");
            Advection state = new(workspace, settings with { Method = VortexMethod.Pic, Tolerance = null }, given);
            (Swarm swarm, Lattice lattice) = (state.swarm, state.swarm.Lattice);

            // A particle on the far edge reaches, with no weight, one node beyond it.
            int stride = lattice.Columns + 2, rows = lattice.Rows + 2;
            double* grid = workspace.Arena.Take<double>((long)stride * rows), x = state.positions.Mirror;
            Window window = new(lattice.X, lattice.Y, 1 / lattice.Dx, 1 / lattice.Dy, 0, 0);
            Mesh.Spread<Bilinear>(
                workspace.Team, window, grid, stride, rows, x, x + swarm.Stride, swarm.Strengths, swarm.Sources);
            for (long row = 0; row <= lattice.Rows; row++)
            {
                for (int column = 0; column <= lattice.Columns; column++)
                {
                    values[(row * (stride - 1)) + column] =
                        grid[(row * stride) + column] * Math.Tau / lattice.Dx / lattice.Dy;
                }
            }

            return lattice;
        });
    }

    public void Keep(double time)
    {
        swarm.Write(positions.Fetch(), kept.Positions + (2L * swarm.Count * *kept.Count));
        kept.Times[(*kept.Count)++] = time;
    }

    public void Check()
    {
        if (positions is HostArray && swarm.Sources > 0)
        {
            swarm.Bounds(positions.Mirror);
        }
    }

    public string Diagnose() => StepException.Overflow;

    private void Induce(DeviceArray at, DeviceArray velocities)
    {
        if (swarm.Sources > 0 && swarm.Count > swarm.FirstTarget)
        {
            flow.Induce(at, velocities);
        }
    }
}
