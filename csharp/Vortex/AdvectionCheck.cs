using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;

namespace Motes.Vortex;

/// <summary>
/// The check of a vortex run's accuracy. It joins a <see cref="RunCheck"/>, a <see cref="VelocityCheck"/> for a crowd,
/// and the change of the angular impulse.
/// </summary>
internal sealed unsafe class AdvectionCheck
{
    // A crowd's velocities are measured at the start of one step in the first number. They are also measured at the
    // last step, unless the run has fewer steps than the second number, which cannot change a patch much.
    private const int StepsBetweenMeasurements = 128, FewestStepsToShear = 16;

    private readonly Particles particles;
    private readonly Schedule schedule;
    private readonly VelocityCheck? velocityCheck;
    private int stage;

    /// <param name="workspace">The device and the threads.</param>
    /// <param name="particles">The run's particles.</param>
    /// <param name="positions">The array of their positions, which is still as at time zero.</param>
    /// <param name="schedule">The steps.</param>
    /// <param name="checkpoint">The run's checkpoint, if it has one.</param>
    public AdvectionCheck(
        Workspace workspace, Particles particles, DeviceArray positions, Schedule schedule, Checkpoint? checkpoint)
    {
        this.particles = particles;
        this.schedule = schedule;
        SystemState start = StateOf(positions.Host);
        VortexSubject subject = new(workspace, particles, schedule);
        Probes = new(subject, start, checkpoint) { ReadState = _ => StateOf(positions.SyncToHost()) };
        if (!subject.IsFew(start))
        {
            velocityCheck = new(workspace, particles, start, subject.Structures(start), judgesFew: false);
        }
    }

    public RunCheck Probes { get; }

    /// <summary>Is shown every sum of the velocities, in the order of the steps' stages.</summary>
    public void Observe(double time, DeviceArray positions, DeviceArray velocities)
    {
        bool startsStep = stage == 0;
        stage = (stage + 1) % ClassicalRk4.Stages;
        double step = Math.Round(time / schedule.Dt);
        bool isDue = step % StepsBetweenMeasurements == 0 || (step == schedule.Steps - 1 && step >= FewestStepsToShear);
        if (velocityCheck is not null && startsStep && isDue)
        {
            double duration = Math.Abs(schedule.TimeAt(schedule.Steps));
            Probes.Add(velocityCheck.Measure(positions, velocities, duration));
        }
    }

    /// <summary>Gives the caller the estimate for a run that has ended, and any warning.</summary>
    public void Finish(Snapshots kept, ComputeOptions options)
    {
        Probes.Finish(kept, axes: 2, ImpulseChange(kept), options);
        options.Warn(velocityCheck?.ToleranceWarning);
    }

    /// <summary>A few particles are put in the caller's order, since they are compared with the states kept.</summary>
    private SystemState StateOf(double* planes)
    {
        SystemState state = particles.ToState(planes);
        if (state.Count <= VortexStructures.MostFewVortices)
        {
            Array.Sort([.. state.Numbers], state.Positions);
            Array.Sort(state.Numbers, state.Strengths);
        }

        return state;
    }

    /// <summary>The flow keeps Σ Γ r² about any fixed point. This is its change, relative to Σ |Γ| r².</summary>
    private double ImpulseChange(Snapshots kept)
    {
        double* circulations = particles.Given.Circulations, first = kept.Positions;
        double* last = first + (2L * particles.Count * (*kept.Count - 1));
        Domain box = Lattice.SourceBounds(particles.Given);
        double x = (box.XMin + box.XMax) / 2, y = (box.YMin + box.YMax) / 2;
        double change = 0, scale = 0, core2 = particles.Core * particles.Core;
        for (long particle = 0; particle < particles.Count; particle++)
        {
            double before = Radius2(first + (2 * particle)), after = Radius2(last + (2 * particle));
            change += circulations[particle] * (after - before);
            scale += Math.Abs(circulations[particle]) * (Math.Max(before, after) + core2);
        }

        return scale > 0 ? change / scale : 0;

        double Radius2(double* row) => ((row[0] - x) * (row[0] - x)) + ((row[1] - y) * (row[1] - y));
    }
}
