using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>A run of one set of bodies, from its start or from a merger, until its end or a touch.</summary>
internal sealed unsafe class Leg : IStateRecorder
{
    private const double UsualTolerance = 1e-13;

    // An energy costs about one force, and the scales two. After this many forces, each check adds about 3%.
    private const int AuditedForces = 64;

    private readonly Workspace workspace;
    private readonly Simulation run;
    private readonly Schedule schedule;
    private readonly GravityState state;
    private readonly DeviceArray velocities;
    private readonly Mergers? mergers;
    private readonly ContactSearch? contacts;
    private readonly double start;

    // The low parts, and the position and the velocity of the frame that the adaptive method works in.
    private DeviceArray? lowPositions, lowVelocities;
    private Vec3<Scalar64> origin, drift;
    private WisdomHolmanStepper? map;
    private Func<string?> verdict = () => null;

    public Leg(Workspace workspace, Simulation run, BodyArrays bodies, Mergers? mergers)
    {
        (this.workspace, this.run, schedule, this.mergers) = (workspace, run, run.Schedule, mergers);
        state = new(workspace, run.Gravity, bodies, run.Integrator.HasLows);
        velocities = workspace.NewArray(state.Positions.Length);
        state.Put(bodies.Velocities, velocities);
        if (mergers is not null)
        {
            (start, contacts) = (mergers.Time, new(workspace, state.Particles, mergers.Radii, mergers.Stops));
            state.Particles.Numbers = mergers.Numbers;
            state.Put(bodies.Positions, state.Positions);
        }
        else if (schedule.Steps > 0)
        {
            state.PutPositions(bodies.Positions, startsLongRun: run.Integrator.HasLows || schedule.Steps > 8);
            if (run.Integrator.IsOwn && state.Particles is { Softening2: 0, Sources: > 0 })
            {
                Encounters.RefuseCoincident(state.Particles, state.Positions.Data);
            }
        }
    }

    public bool IsAudited { get; init; } = true;

    public Snapshots Kept => run.Kept;

    public long RowsLength => run.RowsLength;

    /// <summary>Returns the warning, if there is one.</summary>
    public string? Follow(double[]? carried)
    {
        if (schedule.Steps == 0)
        {
            return null;
        }

        try
        {
            TimeLoop loop = run.Integrator.Number switch
            {
                (int)Integrator.Adaptive => Adaptive(),
                BodyIntegrator.Hermite => Hermite(),
                BodyIntegrator.WisdomHolman => WisdomHolman(),
                _ => InSteps(),
            };
            loop.Run(carried);
            return WarningAt(schedule.TimeAt(schedule.Steps));
        }
        catch (StepException error)
        {
            double time = Kept.Times[*Kept.Count - 1];
            throw new SimulationException(schedule.StepOf(*Kept.Count), time, error.Message);
        }
        catch (SimulationException) when (*Kept.Count == 1 && start == 0)
        {
            // The diagnosis has just taken the first state's forces. If they are not finite, the input is at fault.
            if (double.IsFinite(state.Sums.MaxAbs()))
            {
                throw;
            }

            throw state.Refusal();
        }
    }

    /// <summary>Bodies that overlap at time zero touch before any force is taken, which may be infinite.</summary>
    public void StopAtOverlaps(bool isAtStart)
    {
        if (isAtStart && contacts!.Scan([state.Positions, velocities], [state.Positions], 0) is [_, ..] touches)
        {
            throw new ContactException(0, touches, []);
        }
    }

    public string? WarningAt(double time)
    {
        map?.WriteInertial(time, [state.Positions, velocities]);
        return verdict();
    }

    /// <summary>With the bodies' numbers in place of their slots.</summary>
    public Touch Numbered(Touch touch) =>
        new(touch.When, state.Particles.CallerIndex(touch.First), state.Particles.CallerIndex(touch.Second));

    /// <summary>The present state, in the caller's rows.</summary>
    public void Write(double time, double* positions, double* speeds)
    {
        map?.WriteInertial(time, [state.Positions, velocities]);
        if (!(Write(state.Positions, lowPositions, origin + ((time - start) * drift), positions) &&
            Write(velocities, lowVelocities, drift, speeds)))
        {
            throw new StepException(StepException.Overflow);
        }
    }

    public void Keep(double time)
    {
        long offset = RowsLength * *Kept.Count;
        Write(time, Kept.Positions + offset, Kept.Velocities + offset);
        mergers?.Spread(Kept.Positions + offset);
        mergers?.Spread(Kept.Velocities + offset);
        Kept.Add(time);
    }

    public void KeepIfNew(double time)
    {
        if (time != Kept.Times[*Kept.Count - 1])
        {
            Keep(time);
        }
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

    private BulirschStoerRun Adaptive()
    {
        DoubleDouble p = Centred(state.Positions, out origin), v = Centred(velocities, out drift);
        state.Field.Lows = lowPositions = p.Low;
        lowVelocities = v.Low;
        (RunAudit audit, double? tolerance) = (new(state, velocities), run.Integrator.Tolerance);
        AdaptiveGravity gravity = new(state, tolerance ?? UsualTolerance);
        verdict = () =>
        {
            state.Field.Lows = p.Low;
            bool exact = !state.Field.IsTree && state.Field.PairNoise == 0;
            string advice = exact ? "use a smaller tol, or a softening" : "use method='direct' in double precision";
            string? belowNoise = gravity.Attainable > 10 * tolerance
                ? Invariant($"tol = {tolerance:0e0} is below the noise of these forces, which allows only about ") +
                    Invariant($"{gravity.Attainable:0e0}; leave tol out, or {advice}")
                : null;
            return audit.Warning(EnergyBalance.MostLossAt(gravity.Attainable), advice) ?? belowNoise;
        };

        // The free-fall time of the whole is a start; the first steps find the true pace.
        double first = 0.1 / Math.Sqrt(state.Particles.ScaledG * state.Particles.Sources);
        double whole = Math.Abs(schedule.Steps * schedule.Dt);
        return new(workspace, schedule, this, p, v, gravity, Math.Min(first, whole)) { Watch = contacts };
    }

    private HermiteRun Hermite()
    {
        state.Field.Lows = lowPositions = workspace.NewArray(velocities.Length);
        double tolerance = run.Integrator.Tolerance ?? HermiteRun.UsualTolerance;
        RunAudit? audit = IsAudited && state.Particles.Sources > 0 ? new(state, velocities) : null;
        verdict = () => audit?.Warning(EnergyBalance.MostLossAt(tolerance / 10), "use a smaller tol");
        HermiteState series = new(workspace, state.Particles, [state.Positions, velocities, lowPositions], schedule.Dt);
        return new(workspace, schedule, this, series, tolerance, contacts);
    }

    private FixedStepRun WisdomHolman()
    {
        (Particles particles, double dt) = (state.Particles, schedule.LengthAfter(0));
        double duration = schedule.TimeAt(schedule.Steps) - start;
        PlanetarySystem system = new(workspace.Arena, particles, state.Positions.Data, velocities.Data);
        string? unfit =
            system.Warning(state.Positions.Data, velocities.Data, dt, duration, hasRadii: contacts is not null);
        RunAudit audit = new(state, velocities);
        map = new(workspace, system, [state.Positions, velocities], dt, start, contacts);
        verdict = () => unfit ?? map.Warning ?? audit.Warning(1e-3, StepLength.Advice);
        int stepsPerCheck = (int)Math.Clamp(4e7 / ((particles.Count + 30.0) * (particles.Sources + 10)), 1, 1 << 14);
        return new(workspace, map, schedule, this, stepsPerCheck, 1) { Watch = contacts is null ? null : map };
    }

    private FixedStepRun InSteps()
    {
        (DeviceArray p, DeviceArray v, Particles particles) = (state.Positions, velocities, state.Particles);
        Stepper stepper =
            FixedStepMethods.OverArrays((Integrator)run.Integrator.Number)!(workspace, p, v, state.Field.Accelerate);

        // For a few dozen bodies the checks are small beside the call itself.
        double cost = (particles.Count + 8.0) * (particles.Sources + 8) * stepper.Stages;
        double forces = particles.Count <= 32 ? double.PositiveInfinity : (double)schedule.Steps * stepper.Stages;
        RunAudit? audit = IsAudited && forces >= AuditedForces && particles.Sources > 0 ? new(state, v) : null;
        if (forces >= 2 * AuditedForces && start == 0)
        {
            audit?.CheckStep(schedule.LengthAfter(0), schedule.TimeAt(schedule.Steps), contacts);
        }

        // A softened system stands for a smooth one, whose shape survives the scattering of some of its bodies.
        double mostLoss = (particles.Softening2 > 0 ? 10 : 1) * EnergyBalance.MostLoss;
        verdict = () =>
        {
            state.Field.Work = 0;
            return audit?.Warning(mostLoss, "use integrator='adaptive', a smaller dt or a larger softening");
        };

        // Small runs report their progress step by step, and large ones from within each sum.
        int stepsPerCheck = workspace.Gpu is { } gpu ? (gpu.IsEmulated ? 1 : (int)Math.Clamp(1e9 / cost, 1, 256))
            : (int)Math.Max(1e6 / cost, 1);
        bool slow = cost > 1e8 && particles.Sources > 0 && contacts is null;
        state.Field.Work = slow ? 1.0 / stepper.Stages : 0;
        return new(workspace, stepper, schedule, this, stepsPerCheck, slow ? 0 : 1) { Watch = contacts };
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
