using Motes.Compute;
using Motes.Integrators;

namespace Motes.Vortex;

/// <summary>Particles on their device: their velocities, and their run in time.</summary>
internal sealed unsafe class Advection : IStateRecorder
{
    // A sample of the velocities is checked at the first of every so many sums.
    private const int SumsPerCheck = 128;

    private readonly Workspace workspace;
    private readonly Particles particles;
    private readonly Flow flow;
    private readonly DeviceArray positions;
    private FlowSample? sample;
    private string? warning;
    private long sums;

    private Advection(Workspace workspace, VortexSettings settings, in ParticleArrays given)
    {
        (this.workspace, particles) = (workspace, new(workspace.Arena, settings, given));
        (flow, positions) = (Flow.Of(workspace, particles), workspace.NewArray(2 * particles.Stride));
        Import(given.Positions, positions);
        try
        {
            _ = particles.Count > 0 ? particles.Bounds(positions.Host) : default;
        }
        catch (StepException error)
        {
            throw new ArgumentException(error.Message);
        }
    }

    public Snapshots Kept { get; private init; }

    public long RowsLength => 2L * particles.Count;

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
            if (!double.IsFinite(velocities.MaxAbs()))
            {
                throw new ArgumentException("the velocities overflow; choose other units for circulations and core");
            }

            state.Export(velocities, rows);
            workspace.Warn(state.warning);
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
            Advection state = new(workspace, settings, given) { Kept = kept };
            *core = state.particles.Core;
            state.Keep(0);
            bool moves = state.particles.Sources > 0;
            state.flow.Work = 1.0 / ClassicalRk4.Stages;
            StepSample steps = new(workspace, state.particles, schedule.Dt);
            Stepper stepper = new ArrayRungeKutta<ClassicalRk4>(workspace, Induce, state.positions);
            new FixedStepRun(workspace, stepper, schedule, state, stepsPerCheck: 1, workPerStep: moves ? 0 : 1).Run();
            workspace.Warn(state.warning ?? state.ImpulseWarning() ?? steps.Warning);

            void Induce(double time, DeviceArray at, DeviceArray unused, DeviceArray velocities)
            {
                state.Induce(at, velocities);
                steps.Observe(velocities);
            }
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
            double? core = settings.Core == 0 ? null : settings.Core;
            Advection state =
                new(workspace, settings with { Method = VortexMethod.Pic, Tolerance = null, Core = core }, given);
            (Particles particles, Lattice lattice) = (state.particles, state.particles.Lattice);

            // A particle on the far edge reaches, with no weight, one node beyond it.
            int stride = lattice.Columns + 2, rows = lattice.Rows + 2;
            double* grid = workspace.Arena.Alloc<double>((long)stride * rows), x = state.positions.Host;
            Window window = new(lattice.X, lattice.Y, 1 / lattice.Dx, 1 / lattice.Dy, 0, 0);
            Mesh.Spread<CloudInCell>(
                workspace.Team, window, grid, stride, rows, x, x + particles.Stride, particles.Strengths,
                particles.Sources);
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
        Export(positions, Kept.Positions + (RowsLength * *Kept.Count));
        Kept.Add(time);
    }

    public void Export(DeviceArray part, double* rows) => particles.Write(part.SyncToHost(), rows);

    public void Import(double* rows, DeviceArray part)
    {
        particles.Read(rows, part.Host);
        part.SyncToDevice();
    }

    public void Check()
    {
        if (positions is HostArray && particles.Sources > 0)
        {
            particles.Bounds(positions.Host);
        }
    }

    private void Induce(DeviceArray at, DeviceArray velocities)
    {
        if (particles.Sources > 0 && particles.Count > particles.FirstTarget)
        {
            flow.Induce(at, velocities);
            if (warning is null && sums++ % SumsPerCheck == 0)
            {
                warning = (sample ??= FlowSample.Of(workspace, particles)).Warning(at, velocities);
            }
        }
    }

    /// <summary>
    /// The flow keeps Σ Γ r² about any fixed point. Steps that are too long for a turning pair do not.
    /// </summary>
    private string? ImpulseWarning()
    {
        double* circulations = particles.Given.Circulations, first = Kept.Positions;
        double* last = first + (RowsLength * (*Kept.Count - 1));
        Domain box = Lattice.SourceBounds(particles.Given);
        double x = (box.XMin + box.XMax) / 2, y = (box.YMin + box.YMax) / 2, change = 0, scale = 0;
        for (long particle = 0; particle < particles.Count; particle++)
        {
            (double before, double after) = (Radius2(first + (2 * particle)), Radius2(last + (2 * particle)));
            change += circulations[particle] * (after - before);
            scale += Math.Abs(circulations[particle]) * (Math.Max(before, after) + (particles.Core * particles.Core));
        }

        return Math.Abs(change) > 0.01 * scale
            ? Invariant($"the angular impulse has changed by {100 * Math.Abs(change) / scale:G3}%, so the steps ") +
                "have not followed the flow; use a smaller dt" +
                (particles.Method == VortexMethod.Pic ? " or a finer grid" : "")
            : null;

        double Radius2(double* row) => ((row[0] - x) * (row[0] - x)) + ((row[1] - y) * (row[1] - y));
    }
}
