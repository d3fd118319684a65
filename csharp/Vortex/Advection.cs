using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;

namespace Motes.Vortex;

/// <summary>Particles on their device: their velocities, and their run in time.</summary>
internal sealed unsafe class Advection : IStateRecorder
{
    private readonly Particles particles;
    private readonly Flow flow;
    private readonly DeviceArray positions;

    private Advection(Workspace workspace, VortexSettings settings, in ParticleArrays given)
    {
        particles = new(workspace.Arena, settings, given);
        flow = Flow.Of(workspace, particles);
        positions = workspace.NewArray(2 * particles.Stride);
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

    private bool HasFlow => particles.Sources > 0 && particles.Count > particles.FirstTarget;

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
            if (options.Check)
            {
                state.CheckVelocities(workspace, velocities, options);
            }
        });
    }

    /// <summary>By the classical Runge-Kutta method. Writes the core that is used.</summary>
    /// <remarks>The observer is for a run that is itself a second computation of the check of accuracy.</remarks>
    public static void Simulate(
        VortexSettings settings, ParticleArrays given, Schedule schedule, ComputeOptions options, Snapshots kept,
        double* core, StateObserver? observer = null)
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
            AdvectionCheck? check = options.Check && moves && schedule.Steps > 0
                ? new(workspace, state.particles, state.positions, schedule, kept.Checkpoint)
                : null;
            Stepper stepper = new ArrayRungeKutta<ClassicalRk4>(workspace, Induce, state.positions);
            FixedStepRun run = new(workspace, stepper, schedule, state, stepsPerCheck: 1, workPerStep: moves ? 0 : 1)
            {
                Observer = check?.Probes ?? observer,
            };
            run.Run();
            check?.Finish(kept, options);
            if (options.Check && check is null)
            {
                options.ReportError(0, warning: null);
            }

            void Induce(double time, DeviceArray at, DeviceArray unused, DeviceArray velocities)
            {
                state.Induce(at, velocities);
                check?.Observe(time, at, velocities);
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
        if (HasFlow)
        {
            flow.Induce(at, velocities);
        }
    }

    private void CheckVelocities(Workspace workspace, DeviceArray velocities, ComputeOptions options)
    {
        // The direct sum with a core that was given is the truth itself.
        if (!HasFlow || (particles.Method == VortexMethod.Direct && !particles.HasDefaultCore))
        {
            options.ReportError(0, warning: null);
            return;
        }

        SystemState state = particles.ToState(positions.Host);
        BodyGroup[] structures = particles.FirstTarget > 0 ? [] : VortexStructures.Of(state, particles.Core);
        VelocityCheck check = new(workspace, particles, state, structures, judgesFew: true);
        Finding finding = check.Measure(positions, velocities, duration: double.PositiveInfinity);
        options.ReportError(finding.Error, finding.IsLoud ? VortexAdvice.Describe(finding, particles, dt: 0) : null);
        options.Warn(check.ToleranceWarning);
    }
}
