using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>Follows bodies through a schedule, into the caller's buffers.</summary>
internal sealed unsafe class Simulation : IStateRecorder
{
    private const double UsualTolerance = 1e-13;

    // An energy costs about one force, and the scales two. After this many forces, each check adds about 3%.
    private const int AuditedForces = 64;

    private readonly Workspace workspace;
    private readonly Schedule schedule;
    private readonly GravityState state;
    private readonly DeviceArray velocities;

    // The adaptive method's low parts, and the position and the velocity of the frame that it works in.
    private DeviceArray? lowPositions, lowVelocities;
    private Vec3<Scalar64> origin, drift;

    private Simulation(
        Workspace workspace, GravitySettings settings, BodyArrays bodies, Schedule schedule, bool isAdaptive,
        Snapshots kept)
    {
        (this.workspace, this.schedule, Kept) = (workspace, schedule, kept);
        state = new(workspace, settings, bodies, isAdaptive);
        velocities = workspace.NewArray(state.Positions.Length);
        state.Put(bodies.Velocities, velocities);
        if (schedule.Steps > 0)
        {
            state.PutPositions(bodies.Positions, startsLongRun: isAdaptive || schedule.Steps > 8);
        }

        int length = 3 * bodies.Count;
        new Span<double>(bodies.Positions, length).CopyTo(new(kept.Positions, length));
        new Span<double>(bodies.Velocities, length).CopyTo(new(kept.Velocities, length));
        kept.Add(0);
    }

    public Snapshots Kept { get; }

    public long RowsLength => 3L * state.Particles.Count;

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
        Require.That(
            integrator == Integrator.Adaptive || FixedStepMethods.OverArrays(integrator) is not null,
            "integrator", "a one-step method, such as leapfrog, rk4 or adaptive", integrator);
        Workspace.Run(options, schedule.Steps, workspace =>
            new Simulation(workspace, settings, bodies, schedule, integrator == Integrator.Adaptive, kept)
                .Follow(integrator, tolerance));
    }

    public void Keep(double time)
    {
        long offset = RowsLength * *Kept.Count;
        if (!(Write(state.Positions, lowPositions, origin + (time * drift), Kept.Positions + offset) &&
            Write(velocities, lowVelocities, drift, Kept.Velocities + offset)))
        {
            throw new StepException(StepException.Overflow);
        }

        Kept.Add(time);
    }

    public void Export(DeviceArray part, double* rows) => state.Particles.Write(part.SyncToHost(), rows);

    public void Import(double* rows, DeviceArray part) => state.Put(rows, part);

    public string Diagnose()
    {
        state.Field.Lows = lowPositions;
        state.Field.Accelerate(state.Positions, state.Sums);
        return Encounters.Cause(state.Particles, state.Positions.SyncToHost(), state.Sums.SyncToHost());
    }

    private bool Write(DeviceArray high, DeviceArray? low, Vec3<Scalar64> shift, double* rows) =>
        state.Particles.Write(high.SyncToHost(), rows, low is null ? null : low.SyncToHost(), shift);

    private void Follow(Integrator integrator, double? tolerance)
    {
        try
        {
            workspace.Warn(schedule.Steps == 0 ? null
                : integrator == Integrator.Adaptive ? FollowAdaptively(tolerance)
                : FollowInSteps(integrator));
        }
        catch (StepException error)
        {
            double time = Kept.Times[*Kept.Count - 1];
            throw new SimulationException(schedule.StepOf(*Kept.Count), time, error.Message);
        }
        catch (SimulationException) when (*Kept.Count == 1)
        {
            // The diagnosis has just taken the first state's forces. If they are not finite, the input is at fault.
            if (double.IsFinite(state.Sums.MaxAbs()))
            {
                throw;
            }

            throw state.Refusal();
        }
    }

    /// <summary>Returns the warning, if there is one.</summary>
    private string? FollowAdaptively(double? tolerance)
    {
        DoubleDouble p = Centred(state.Positions, out origin), v = Centred(velocities, out drift);
        state.Field.Lows = lowPositions = p.Low;
        lowVelocities = v.Low;
        RunAudit audit = new(state, velocities);
        AdaptiveGravity gravity = new(state, tolerance ?? UsualTolerance);

        // The free-fall time of the whole is a start; the first steps find the true pace.
        double first = 0.1 / Math.Sqrt(state.Particles.ScaledG * state.Particles.Sources);
        double whole = Math.Abs(schedule.Steps * schedule.Dt);
        new BulirschStoerRun(workspace, schedule, this, p, v, gravity, Math.Min(first, whole)).Run();

        state.Field.Lows = p.Low;
        bool exact = !state.Field.IsTree && state.Field.PairNoise == 0;
        string advice = exact ? "use a smaller tol, or a softening" : "use method='direct' in double precision";
        string? belowNoise = gravity.Attainable > 10 * tolerance
            ? Invariant($"tol = {tolerance:0e0} is below the noise of these forces, which allows only about ") +
                Invariant($"{gravity.Attainable:0e0}; leave tol out, or {advice}")
            : null;
        return audit.Warning(EnergyBalance.MostLossAt(gravity.Attainable), advice) ?? belowNoise;
    }

    /// <inheritdoc cref="FollowAdaptively"/>
    private string? FollowInSteps(Integrator integrator)
    {
        (DeviceArray p, DeviceArray v, Particles particles) = (state.Positions, velocities, state.Particles);
        Stepper stepper = FixedStepMethods.OverArrays(integrator)!(workspace, p, v, state.Field.Accelerate);

        // For a few dozen bodies the checks are small beside the call itself.
        double cost = (particles.Count + 8.0) * (particles.Sources + 8) * stepper.Stages;
        double forces = particles.Count <= 32 ? double.PositiveInfinity : (double)schedule.Steps * stepper.Stages;
        RunAudit? audit = forces >= AuditedForces && particles.Sources > 0 ? new(state, v) : null;
        if (forces >= 2 * AuditedForces)
        {
            audit?.CheckStep(schedule.LengthAfter(0), schedule.TimeAt(schedule.Steps));
        }

        // Small runs report their progress step by step, and large ones from within each sum.
        int stepsPerCheck = workspace.Gpu is { } gpu ? (gpu.IsEmulated ? 1 : (int)Math.Clamp(1e9 / cost, 1, 256))
            : (int)Math.Max(1e6 / cost, 1);
        bool slow = cost > 1e8 && particles.Sources > 0;
        state.Field.Work = slow ? 1.0 / stepper.Stages : 0;
        new FixedStepRun(workspace, stepper, schedule, this, stepsPerCheck, slow ? 0 : 1).Run();
        state.Field.Work = 0;

        // A softened system stands for a smooth one, whose shape survives the scattering of some of its bodies.
        double mostLoss = (particles.Softening2 > 0 ? 10 : 1) * EnergyBalance.MostLoss;
        return audit?.Warning(mostLoss, "use integrator='adaptive', a smaller dt or a larger softening");
    }

    /// <summary>Takes an array's mean over the masses from it, and rounds nothing.</summary>
    private DoubleDouble Centred(DeviceArray array, out Vec3<Scalar64> mean)
    {
        Particles particles = state.Particles;
        mean = particles.Mean(array.Host);
        double[] shift = [-mean.X.Value, -mean.Y.Value, -mean.Z.Value];
        DoubleDouble centred = new(array, workspace.NewArray(array.Length));
        centred.Low.Fill(workspace.Team, i => i % particles.Stride < particles.Count ? shift[i / particles.Stride] : 0);
        centred.SetSum(array, centred.Low);
        return centred;
    }
}
