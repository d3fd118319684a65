using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Follows one system through a schedule, with the same integrators as the maps.</summary>
internal sealed unsafe class Propagator : IIntegratorFactory<Scalar64, Propagator.Follow>
{
    private const double UsualTolerance = 1e-13;
    private const int StepsPerReport = 1024;
    private const string Collision = "two bodies collide, or pass closer than double precision can follow";
    private const string NotFinite = "the state is no longer finite; most likely two bodies are on one spot";

    private readonly Schedule schedule;
    private readonly Integrator integrator;
    private readonly double tolerance, g;
    private readonly double[] parameters;
    private readonly Frame frame;

    public Propagator(ThreeBodySystem system, Schedule schedule, Integrator integrator, double? tolerance)
    {
        ArgumentNullException.ThrowIfNull(system);
        ArgumentNullException.ThrowIfNull(schedule);
        schedule.Validate();
        integrator.Check(tolerance);
        this.schedule = schedule;
        this.integrator = integrator;
        this.tolerance = tolerance ?? UsualTolerance;
        g = system.G;
        parameters = system.Parameters();
        frame = new(parameters, system.G, schedule.Dt, 0);
    }

    public delegate void Follow(Recorder recorder, ProgressMeter meter, TrajectoryWatch watch);

    /// <param name="snapshots">Receives the states.</param>
    /// <param name="options">For progress, cancellation and the check of accuracy.</param>
    /// <param name="observer">What looks at a run that is itself a second computation of that check.</param>
    public void Run(Snapshots snapshots, ComputeOptions options, StateObserver? observer = null)
    {
        options.Validate();
        if (options.Devices.Any(device => device != Device.Cpu))
        {
            throw new DeviceException("a trajectory is one serial chain of steps, and runs on the CPU only");
        }

        Recorder recorder = new(snapshots, frame, parameters, schedule.Dt);
        Follow follow =
            integrator == Integrator.Adaptive ? FollowAdaptively : FixedStepMethods.Select(integrator, this);
        SystemState start = TrajectoryWatch.StateOf(parameters);
        new Computation(options, schedule.Steps).Run([meter =>
        {
            double? usedTolerance = integrator == Integrator.Adaptive ? tolerance : null;
            RunCheck? check = options.Check
                ? new(new TrajectorySubject(meter, schedule, integrator, usedTolerance, g), start, checkpoint: null)
                : null;
            follow(recorder, meter, new(check ?? observer, recorder, start, schedule.Dt));
            check?.Finish(snapshots, axes: 3, EnergyChange(start, snapshots), options);
        }]);
    }

    public Follow Create<TIntegrator>()
        where TIntegrator : unmanaged, IIntegrator<Scalar64> => parameters.AsSpan((int)Axis.M1).Count(0.0) switch
        {
            3 => FollowInSteps<MasslessCubes, TIntegrator>,
            2 => FollowInSteps<LoneMassCubes<FullCubes>, TIntegrator>,
            _ => FollowInSteps<FullCubes, TIntegrator>,
        };

    [MethodImpl(AggressiveOptimization)]
    private void FollowInSteps<TCubes, TIntegrator>(Recorder recorder, ProgressMeter meter, TrajectoryWatch watch)
        where TCubes : IInverseCubes
        where TIntegrator : unmanaged, IIntegrator<Scalar64>
    {
        Gravity<Scalar64> gravity = new(frame.Masses);
        Orbit<Scalar64, TCubes, TIntegrator> orbit = default;
        orbit.Begin(frame.Position, frame.Velocity, gravity);
        long lastPause = 0;
        for (long taken = 0, wanted = schedule.StepOf(1), pause = 0; taken < schedule.Steps; taken++)
        {
            if (taken == pause)
            {
                double steps = taken - lastPause;
                if (!Report(meter, watch, steps, steps, recorder, taken, orbit.Position, orbit.Velocity(gravity)))
                {
                    return;
                }

                lastPause = taken;
                pause = (long)Math.Clamp(Math.Ceiling(watch.StepOfNextLook), taken + 1, taken + StepsPerReport);
            }

            Orbit<Scalar64, TCubes, TIntegrator> before = orbit;
            if (taken + 1 < schedule.Steps || schedule.LastShare == 1)
            {
                orbit.Step(gravity, taken);
            }
            else
            {
                // The unit of time is the step, so a shorter step is a fresh start in other units.
                double share = schedule.LastShare;
                Gravity<Scalar64> weaker = new(share * share * frame.Masses);
                orbit.Begin(orbit.Position, share * orbit.Velocity(gravity), weaker);
                orbit.Step(weaker, 0);
                orbit.Begin(orbit.Position, 1 / share * orbit.Velocity(weaker), gravity);
            }

            bool finite = double.IsFinite(orbit.VelocitySum.Value);
            if (finite && taken + 1 == wanted)
            {
                finite = recorder.TryAdd(schedule.TimeAt(wanted), orbit.Position, orbit.Velocity(gravity));
                wanted = schedule.StepOf(recorder.Count);
            }

            if (!finite)
            {
                throw Failure(recorder, taken, before.Position, before.Velocity(gravity), NotFinite);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void FollowAdaptively(Recorder recorder, ProgressMeter meter, TrajectoryWatch watch)
    {
        Term<Scalar64>* scratch = stackalloc Term<Scalar64>[Taylor.Terms];
        TermsAt<Scalar64> terms = new(scratch);
        Origin<Scalar64> origin = new(frame.Masses);
        Shape<Scalar64> position = frame.Position, velocity = frame.Velocity;
        StepControl<Scalar64> control =
            new(new(frame.Masses), position, velocity, tolerance, close: 1, Precision.Double, boundsWork: false);

        // The time in steps of dt, split so that a tiny step late in a long run is not rounded away.
        long whole = 0;
        double fraction = 0;
        while (recorder.Count < schedule.Snapshots)
        {
            if (origin.TryMove(position, out Scalar64 swap))
            {
                Origin<Scalar64>.Swap(swap, ref position);
                Origin<Scalar64>.Swap(swap, ref velocity);
            }

            (Scalar64 unit, Gravity<Scalar64> gravity) = (control.Step, new(origin.Masses));
            Vec3<Scalar64> errors =
                Taylor.Expand<Scalar64, FullCubes, TermsAt<Scalar64>>(gravity, position, velocity, unit, terms);
            control.Choose(control.WeightedError(gravity, errors, terms[0].Squares));
            double step = control.Step.Value;
            if (double.IsNaN(step))
            {
                throw Failure(recorder, whole + fraction, InFrame(position), InFrame(velocity), Collision);
            }

            while (recorder.Count < schedule.Snapshots)
            {
                long wanted = schedule.StepOf(recorder.Count);
                double ahead = wanted - 1 - whole + (wanted == schedule.Steps ? schedule.LastShare : 1) - fraction;
                if (ahead > step)
                {
                    break;
                }

                Taylor.Evaluate(terms, ahead / unit, unit, out position, out velocity);
                if (!recorder.TryAdd(schedule.TimeAt(wanted), InFrame(position), InFrame(velocity)))
                {
                    throw new SimulationException(wanted, recorder.LastTime, NotFinite);
                }
            }

            if (recorder.Count < schedule.Snapshots)
            {
                Taylor.Evaluate(terms, step / unit, unit, out position, out velocity);
                fraction += step;
                whole += (long)fraction;
                fraction -= Math.Floor(fraction);
                double taken = whole + fraction;
                if (!Report(meter, watch, step, steps: 1, recorder, taken, InFrame(position), InFrame(velocity)))
                {
                    return;
                }
            }
        }

        Shape<Scalar64> InFrame(Shape<Scalar64> shape)
        {
            Origin<Scalar64>.Swap(origin.Swapped, ref shape);
            return shape;
        }
    }

    private double EnergyChange(SystemState start, Snapshots snapshots)
    {
        SampledPath ends = new(start);
        SecondRun.AddState(ends, snapshots, *snapshots.Count - 1, axes: 3);
        return TrajectoryWatch.EnergyOf(start, g).ChangeTo(TrajectoryWatch.EnergyOf(ends.States[^1], g));
    }

    /// <summary>
    /// Adds to the progress, and shows the state to the watch. Returns whether the run goes on. If it does not, or if
    /// it is cancelled, this state is its last.
    /// </summary>
    /// <param name="meter">Takes the progress.</param>
    /// <param name="watch">Takes the state.</param>
    /// <param name="progress">The time since the last report, in units of dt.</param>
    /// <param name="steps">The steps since the last report.</param>
    /// <param name="recorder">Keeps the last state.</param>
    /// <param name="taken">The time of the state, in units of dt.</param>
    /// <param name="position">The state's positions.</param>
    /// <param name="velocity">The state's velocities.</param>
    private bool Report(
        ProgressMeter meter, TrajectoryWatch watch, double progress, double steps, Recorder recorder, double taken,
        in Shape<Scalar64> position, in Shape<Scalar64> velocity)
    {
        try
        {
            meter.Add(progress);
            watch.Show(taken, position, velocity);
        }
        catch (OperationCanceledException)
        {
            KeepLast(recorder, taken, position, velocity);
            throw;
        }

        if (watch.EndsAfter(steps))
        {
            KeepLast(recorder, taken, position, velocity);
            return false;
        }

        return true;
    }

    private SimulationException Failure(
        Recorder recorder, double taken, in Shape<Scalar64> position, in Shape<Scalar64> velocity, string cause)
    {
        KeepLast(recorder, taken, position, velocity);
        return new((long)taken + 1, taken * schedule.Dt, cause);
    }

    /// <summary>Keeps the last finite state of a run that stops early, in the place of the final one.</summary>
    private void KeepLast(Recorder recorder, double taken, in Shape<Scalar64> position, in Shape<Scalar64> velocity)
    {
        if (recorder.Count < schedule.Snapshots && Math.Abs(taken * schedule.Dt) > Math.Abs(recorder.LastTime))
        {
            recorder.TryAdd(taken * schedule.Dt, position, velocity);
        }
    }
}
