using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Vortex;

/// <summary>
/// The check of a vortex run's accuracy. It joins a <see cref="RunCheck"/>, a <see cref="VelocityCheck"/> for a crowd,
/// and the change of the angular impulse.
/// </summary>
internal sealed unsafe class AdvectionCheck
{
    // A crowd's velocities are measured at the start of one step in this many.
    private const int StepsBetweenMeasurements = 128;

    private readonly Particles particles;
    private readonly Schedule schedule;
    private readonly SystemState start;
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
        ParticleArrays given = particles.Given;
        start = SystemState.Blank(given.Count) with
        {
            Positions = SecondRun.ReadRows(given.Positions, given.Count, axes: 2),
            Strengths = new Span<double>(given.Circulations, given.Count).ToArray(),
        };
        VortexSubject subject = new(workspace, particles, schedule);
        Probes = new(subject, start, checkpoint) { ReadState = _ => StateOf(positions) };
        velocityCheck = subject.IsFew(start) ? null : new(workspace, particles, positions.Host, judgesFew: false);
    }

    public RunCheck Probes { get; }

    /// <summary>Is shown every sum of the velocities, in the order of the steps' stages.</summary>
    public void Observe(double time, DeviceArray positions, DeviceArray velocities)
    {
        bool startsStep = stage == 0;
        stage = (stage + 1) % ClassicalRk4.Stages;
        if (velocityCheck is not null && startsStep && Math.Round(time / schedule.Dt) % StepsBetweenMeasurements == 0)
        {
            double duration = Math.Abs(schedule.TimeAt(schedule.Steps));
            Probes.Add(velocityCheck.Measure(positions, velocities, duration));
        }
    }

    /// <summary>Gives the caller the estimate for a run that has ended, and any warning.</summary>
    public void Finish(Snapshots kept, ComputeOptions options)
    {
        double* last = kept.Positions + (2L * start.Count * (*kept.Count - 1));
        Probes.Finish(kept, axes: 2, ImpulseChange(SecondRun.ReadRows(last, start.Count, axes: 2)), options);
        options.Warn(velocityCheck?.ToleranceWarning);
    }

    private SystemState StateOf(DeviceArray positions)
    {
        double[] rows = new double[2L * start.Count];
        fixed (double* first = rows)
        {
            particles.Write(positions.SyncToHost(), first);
            return start with { Positions = SecondRun.ReadRows(first, start.Count, axes: 2) };
        }
    }

    /// <summary>The flow keeps Σ Γ r² about any fixed point. This is its change, relative to Σ |Γ| r².</summary>
    private double ImpulseChange(Vector[] end)
    {
        Domain box = Lattice.SourceBounds(particles.Given);
        Vector middle = new((box.XMin + box.XMax) / 2, (box.YMin + box.YMax) / 2, 0);
        double change = 0, scale = 0, core2 = particles.Core * particles.Core;
        for (int particle = 0; particle < start.Count; particle++)
        {
            double before = (start.Positions[particle] - middle).LengthSquared.Value;
            double after = (end[particle] - middle).LengthSquared.Value;
            change += start.Strengths[particle] * (after - before);
            scale += Math.Abs(start.Strengths[particle]) * (Math.Max(before, after) + core2);
        }

        return scale > 0 ? change / scale : 0;
    }
}
