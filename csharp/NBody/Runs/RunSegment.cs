using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// The part of an N-body run in which the set of bodies stays the same. A run without collisions is one segment. When
/// two bodies merge, the segment ends, and the <see cref="Simulation"/> starts a new one with the bodies that remain.
/// </summary>
/// <remarks>
/// A segment joins three things: the bodies on the device (<see cref="MovingBodies"/>), the chosen
/// <see cref="BodyIntegrator"/>, and a <see cref="BodyRecorder"/> that writes states to the caller's arrays. It ends in
/// one of three ways. <see cref="Follow"/> returns at the end of the run, throws a <see cref="ContactException"/> when
/// two bodies touch, or throws another exception when the run fails or is cancelled.
/// </remarks>
internal sealed unsafe class RunSegment
{
    // A run of more steps than this is long enough to make a search for bodies on one spot worth its time.
    private const int MostStepsOfShortRun = 8;

    private readonly Workspace workspace;
    private readonly RunSettings settings;
    private readonly Snapshots kept;
    private readonly Mergers? mergers;
    private readonly BodyArrays start;
    private readonly MovingBodies bodies;

    // These are made by Follow, since an integrator cannot start while bodies overlap.
    private BodyIntegrator? integrator;
    private BodyRecorder? recorder;
    private EnergyAudit? audit;

    // Every look of an observer gets this one copy of the bodies, brought up to date.
    private SystemState? present;

    /// <param name="workspace">The device, the threads and the memory.</param>
    /// <param name="settings">What the caller has asked for.</param>
    /// <param name="kept">The caller's arrays for the states, which already hold the state at time zero.</param>
    /// <param name="start">The bodies at the start of this segment.</param>
    /// <param name="mergers">The record of collisions in a run with radii, and otherwise null.</param>
    public RunSegment(Workspace workspace, RunSettings settings, Snapshots kept, BodyArrays start, Mergers? mergers)
    {
        this.workspace = workspace;
        this.settings = settings;
        this.kept = kept;
        this.mergers = mergers;
        this.start = start;
        bodies = new(workspace, settings, start, mergers);
        if (mergers is not null)
        {
            // Bodies with radii may be on one spot. They then touch, before any force is taken.
            bodies.Gravity.Put(start.Positions, bodies.Positions);
        }
        else if (settings.Schedule.Steps > 0)
        {
            PutSeparatePositions();
        }
    }

    /// <summary>
    /// The pairs that overlap at the start, by their places in the arrays with which this segment began. Their forces
    /// may be infinite, so they must be dealt with before <see cref="Follow"/>. This is only for a run with radii.
    /// </summary>
    public List<Touch> FindOverlaps()
    {
        // A search for contacts in a step of no length finds just the pairs that overlap already.
        return InGivenOrder(bodies.Contacts!.Scan([bodies.Positions, bodies.Velocities], [bodies.Positions], dt: 0));
    }

    /// <summary>Follows the bodies to the end of the run.</summary>
    /// <param name="carried">
    /// The integrator's own numbers, such as its step size, from the segment before. They are null for the first one.
    /// </param>
    /// <param name="observer">What looks at the run between its steps, if anything.</param>
    /// <param name="auditsEnergy">Whether the energy is taken now, for <see cref="EnergyChange"/>.</param>
    public void Follow(double[]? carried, StateObserver? observer, bool auditsEnergy)
    {
        Schedule schedule = settings.Schedule;
        if (schedule.Steps == 0)
        {
            return;
        }

        try
        {
            integrator = settings.Integrator.Create(new(workspace, schedule, bodies, settings.Tolerance));
            recorder = new(kept, bodies, integrator, mergers);
            audit = auditsEnergy && bodies.Particles.Sources > 0 ? new(bodies) : null;
            observer?.ReadState = ReadState;
            if (observer is RunCheck check)
            {
                integrator.ReportTo(check);
            }

            TimeLoop loop = integrator.CreateLoop(recorder);
            loop.Observer = observer;
            loop.Run(carried);
            workspace.Warn(integrator.Warning());
        }
        catch (StepException error)
        {
            // The next state could not be kept, so the message names its step and the time of the last good one.
            throw new SimulationException(schedule.StepOf(*kept.Count), kept.LastTime, error.Message);
        }
        catch (SimulationException) when (*kept.Count == 1 && bodies.StartTime == 0)
        {
            // The run has failed before it could keep a second state, so the fault may lie in the first. To find the
            // cause, the recorder has summed the forces of the first state. If those are not finite, the input is at
            // fault, and the caller gets an error that says so.
            if (double.IsFinite(bodies.Gravity.Sums.MaxAbs()))
            {
                throw;
            }

            throw bodies.Gravity.Refusal();
        }
    }

    /// <summary>The relative change of the energy up to the state at this time, or zero if it is not audited.</summary>
    public double EnergyChange(double time)
    {
        if (audit is null)
        {
            return 0;
        }

        // The audit's own sum is no part of the run's progress.
        bodies.Gravity.Field.Work = 0;
        bodies.Gravity.Field.Lows = integrator!.LowPositions;
        integrator.UpdateBodies(time);
        return audit.Change();
    }

    /// <summary>
    /// Writes the state that the integrator has reached at this time, for the next segment to start from.
    /// </summary>
    public void WriteState(double time, BodyArrays target) =>
        recorder!.Write(time, target.Positions, target.Velocities);

    /// <summary>Makes the state at this time the last of a run that stops there, unless it is kept already.</summary>
    public void KeepLastState(double time)
    {
        if (time != kept.LastTime)
        {
            recorder!.Keep(time);
        }
    }

    /// <summary>
    /// On the device, the bodies with mass come first, and a body's place there is called its slot. This renames the
    /// bodies of some touches from their slots to their places in the arrays with which this segment began.
    /// </summary>
    public List<Touch> InGivenOrder(List<Touch> touches) => [.. touches.Select(touch => touch with
    {
        First = bodies.Particles.CallerIndex(touch.First),
        Second = bodies.Particles.CallerIndex(touch.Second),
    })];

    private SystemState ReadState(double time)
    {
        present ??= start.ToState(mergers is null ? null : mergers.Radii, bodies.Particles.Numbers);
        fixed (Vector* positions = present.Positions, velocities = present.Velocities)
        {
            recorder!.Write(time, (double*)positions, (double*)velocities);
        }

        return present;
    }

    /// <summary>
    /// Puts the positions on the device, and refuses two bodies on one spot as an error in the input. The first sum of
    /// the forces usually shows such a pair. But they are sought at once if that sum would take long, or if the
    /// integrator sums the forces in a way of its own.
    /// </summary>
    private void PutSeparatePositions()
    {
        IntegratorKind kind = settings.Integrator;
        bool isLongRun = kind.HasTolerance || settings.Schedule.Steps > MostStepsOfShortRun;
        bodies.Gravity.PutPositions(start.Positions, isLongRun);

        // One spot is harmless if gravity is softened, or if no body has mass.
        if (kind.HasOwnSums && bodies.Particles is { Softening2: 0, Sources: > 0 })
        {
            Encounters.RefuseCoincident(bodies.Particles, bodies.Positions.Data);
        }
    }
}
