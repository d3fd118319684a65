using Motes.Accuracy;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// The Wisdom-Holman integrator, for planets and tracers about a dominant first body. It sets up a
/// <see cref="WisdomHolmanStepper"/>, and tells the check of accuracy of the encounters that the steps have jumped
/// over.
/// </summary>
internal sealed unsafe class WisdomHolmanIntegrator : BodyIntegrator
{
    public static readonly IntegratorKind Kind = new("wisdom_holman", setup => new WisdomHolmanIntegrator(setup))
    {
        CostOverSum = 4,
        HasOwnSums = true,
        Methods = [GravityMethod.Direct],
        SupportsSinglePrecision = false,
        SupportsGpus = false,
        SupportsSoftening = false,
        NeedsCentralMass = true,
    };

    // A step costs as much as if there were so many more bodies, and so many more masses, since each body's Kepler
    // drift is dearer than its pairs.
    private const double OverheadInBodies = 30, OverheadInMasses = 10;

    // The state is looked at, and progress is reported, after about so many pairs, and after at most so many steps.
    private const double PairsPerCheck = 4e7, MostStepsPerCheck = 1 << 14;

    private readonly WisdomHolmanStepper stepper;

    private WisdomHolmanIntegrator(IntegratorSetup setup)
        : base(setup)
    {
        stepper = new(Workspace, new(Workspace.Arena, Bodies), Bodies, Schedule.LengthAfter(0));
    }

    public override TimeLoop CreateLoop(IStateRecorder recorder)
    {
        double pairs = (Particles.Count + OverheadInBodies) * (Particles.Sources + OverheadInMasses);
        int stepsPerCheck = (int)Math.Clamp(PairsPerCheck / pairs, 1, MostStepsPerCheck);
        return new FixedStepRun(Workspace, stepper, Schedule, recorder, stepsPerCheck, workPerStep: 1)
        {
            Watch = Bodies.Contacts is null ? null : new MapContactWatch(Workspace, stepper, Bodies),
        };
    }

    public override void ReportTo(RunCheck check)
    {
        stepper.LeastSeverity = () => check.EncounterThreshold;
        check.TakeEncounter = () =>
        {
            CloseEncounter worst = stepper.WorstEncounter;
            int body = Particles.NumberOf(worst.Other), planet = Particles.NumberOf(worst.Planet);
            double time = stepper.LastStart + ((worst.Step + 0.5) * stepper.UsualDt);
            return new Pass(worst.Severity, body, planet, Distance: 0, Duration: 0) { Time = time };
        };
    }

    /// <summary>A checkpoint of format 1 has no record of the check, but it names the run's first encounter.</summary>
    public override string? Warning()
    {
        if (stepper.StoredEncounter is not { } encounter)
        {
            return null;
        }

        double time = Bodies.StartTime + ((encounter.Step + 0.5) * stepper.UsualDt);
        return Invariant($"bodies {Particles.NumberOf(encounter.Planet)} and {Particles.NumberOf(encounter.Other)} ") +
            Invariant($"have a close encounter at t = {time:G6}, which 'wisdom_holman' cannot follow; use ") +
            "integrator='adaptive' or 'hermite', or a smaller dt";
    }

    public override void UpdateBodies(double time) => stepper.WriteTrueState(time, Bodies.Positions, Bodies.Velocities);

    public override bool TryWrite(double time, double* positions, double* velocities)
    {
        UpdateBodies(time);
        return base.TryWrite(time, positions, velocities);
    }
}
