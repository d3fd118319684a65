using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Follows one system through a schedule, with the same integrators as the maps.</summary>
internal sealed unsafe class Tracer : IIntegratorUser<Scalar64, Action<Recorder, Job.Meter>>
{
    private const double UsualTolerance = 1e-13;
    private const string NotFinite = "the state is no longer finite; most likely two bodies are on one spot";

    private readonly Schedule schedule;
    private readonly Integrator integrator;
    private readonly double tolerance;
    private readonly double[] parameters;
    private readonly Frame frame;

    public Tracer(ThreeBodySystem system, Schedule schedule, Integrator integrator, double? tolerance)
    {
        ArgumentNullException.ThrowIfNull(system);
        ArgumentNullException.ThrowIfNull(schedule);
        schedule.Validate();
        integrator.Check(tolerance);
        (this.schedule, this.integrator, this.tolerance) = (schedule, integrator, tolerance ?? UsualTolerance);
        parameters = system.Parameters();
        frame = new(parameters, system.G, schedule.Dt, 0);
    }

    public void Run(Snapshots snapshots, ComputeOptions options)
    {
        options.Validate();
        if (options.Devices.Any(device => device != Device.Cpu))
        {
            throw new DeviceException("a trajectory is one serial chain of steps, and runs on the CPU only");
        }

        Recorder recorder = new(snapshots, frame, parameters, schedule.Dt);
        Action<Recorder, Job.Meter> follow =
            integrator == Integrator.Adaptive ? FollowAdaptively : FixedStepMethods.Select(integrator, this);
        new Job(options, schedule.Steps).Run([meter => follow(recorder, meter)]);
    }

    public Action<Recorder, Job.Meter> Use<TIntegrator>()
        where TIntegrator : unmanaged, IIntegrator<Scalar64> => FollowInSteps<TIntegrator>;

    [MethodImpl(AggressiveOptimization)]
    private void FollowInSteps<TIntegrator>(Recorder recorder, Job.Meter meter)
        where TIntegrator : unmanaged, IIntegrator<Scalar64>
    {
        Gravity<Scalar64> gravity = new(frame.Masses);
        Orbit<Scalar64, FullFalloff, TIntegrator> orbit = default;
        orbit.Begin(frame.Position, frame.Velocity, gravity);
        for (long taken = 0, wanted = schedule.StepOf(1); taken < schedule.Steps; taken++)
        {
            Orbit<Scalar64, FullFalloff, TIntegrator> before = orbit;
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

            bool sound = double.IsFinite(orbit.Motion.Value);
            if (sound && taken + 1 == wanted)
            {
                sound = recorder.TryAdd(schedule.TimeAt(wanted), orbit.Position, orbit.Velocity(gravity));
                wanted = schedule.StepOf(recorder.Count);
            }

            if (!sound)
            {
                throw Failure(recorder, taken, before.Position, before.Velocity(gravity), NotFinite);
            }

            if (taken % 1024 == 1023)
            {
                meter.Add(1024);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void FollowAdaptively(Recorder recorder, Job.Meter meter)
    {
        Term<Scalar64>* room = stackalloc Term<Scalar64>[Taylor.Terms];
        TermsAt<Scalar64> terms = new(room);
        Gravity<Scalar64> gravity = new(frame.Masses);
        Shape<Scalar64> position = frame.Position, velocity = frame.Velocity;
        StepControl<Scalar64> control = new(gravity, position, velocity, tolerance, Precision.Double);

        // The time in steps of dt, split so that a tiny step late in a long run is not rounded away.
        long whole = 0;
        double fraction = 0;
        while (recorder.Count < schedule.Snapshots)
        {
            Scalar64 unit = control.Step;
            control.Choose(
                Taylor.Expand<Scalar64, FullFalloff, TermsAt<Scalar64>>(gravity, position, velocity, unit, terms));
            double step = control.Step.Value;
            if (double.IsNaN(step))
            {
                throw Failure(recorder, whole + fraction, position, velocity, control.IsSpent
                    ? "the work allowed for each dt is spent, most likely on a tight binary; a smaller dt allows more"
                    : "two bodies collide, or pass closer than double precision can follow");
            }

            while (recorder.Count < schedule.Snapshots)
            {
                long wanted = schedule.StepOf(recorder.Count);
                double ahead = wanted - 1 - whole + (wanted == schedule.Steps ? schedule.LastShare : 1) - fraction;
                if (ahead > step)
                {
                    break;
                }

                Taylor.Evaluate(terms, ahead / unit, unit, out Shape<Scalar64> p, out Shape<Scalar64> v);
                if (!recorder.TryAdd(schedule.TimeAt(wanted), p, v))
                {
                    throw new SimulationException(wanted, recorder.LastTime, NotFinite);
                }
            }

            Taylor.Evaluate(terms, step / unit, unit, out position, out velocity);
            fraction += step;
            whole += (long)fraction;
            fraction -= Math.Floor(fraction);
            meter.Add(step);
        }
    }

    /// <summary>Keeps the last sound state, for which the place of the final one is still free.</summary>
    private SimulationException Failure(
        Recorder recorder, double taken, in Shape<Scalar64> position, in Shape<Scalar64> velocity, string cause)
    {
        double time = taken * schedule.Dt;
        if (Math.Abs(time) > Math.Abs(recorder.LastTime))
        {
            recorder.TryAdd(time, position, velocity);
        }

        return new((long)taken + 1, time, cause);
    }
}
