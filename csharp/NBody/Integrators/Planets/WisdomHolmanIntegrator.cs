using Motes.Gravity;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// The Wisdom-Holman integrator, for planets and tracers about a dominant first body. It sets up a
/// <see cref="WisdomHolmanStepper"/>, and warns where that map does not suit the system.
/// </summary>
internal sealed unsafe class WisdomHolmanIntegrator : BodyIntegrator
{
    public static readonly IntegratorKind Kind = new("wisdom_holman", setup => new WisdomHolmanIntegrator(setup))
    {
        HasOwnSums = true,
        Methods = [GravityMethod.Direct],
        SupportsSinglePrecision = false,
        SupportsGpus = false,
        SupportsSoftening = false,
        NeedsCentralMass = true,
    };

    // Where the map suits a system, its error in the energy is far below this share.
    private const double MostLoss = 1e-3;

    // A step costs as much as if there were so many more bodies, and so many more masses, since each body's Kepler
    // drift is dearer than its pairs.
    private const double OverheadInBodies = 30, OverheadInMasses = 10;

    // The state is looked at, and progress is reported, after about so many pairs, and after at most so many steps.
    private const double PairsPerCheck = 4e7, MostStepsPerCheck = 1 << 14;

    private readonly WisdomHolmanStepper stepper;
    private readonly RunAudit audit;
    private readonly string? unsuitable;

    private WisdomHolmanIntegrator(IntegratorSetup setup)
        : base(setup)
    {
        double dt = Schedule.LengthAfter(0), duration = Schedule.TimeAt(Schedule.Steps) - Bodies.StartTime;
        PlanetarySystem system = new(Workspace.Arena, Bodies);
        unsuitable = MapSuitability.Warning(system, Bodies, dt, duration);
        audit = new(Bodies);
        stepper = new(Workspace, system, Bodies, dt);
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

    public override string? Warning(double time)
    {
        stepper.WriteTrueState(time, Bodies.Positions, Bodies.Velocities);
        return unsuitable ?? EncounterWarning(time) ?? audit.Warning(MostLoss, StepLength.Advice);
    }

    public override bool TryWrite(double time, double* positions, double* velocities)
    {
        stepper.WriteTrueState(time, Bodies.Positions, Bodies.Velocities);
        return base.TryWrite(time, positions, velocities);
    }

    private string? EncounterWarning(double time)
    {
        if (stepper.FirstEncounterBefore(time) is not { } encounter)
        {
            return null;
        }

        return Invariant($"bodies {Particles.NumberOf(encounter.Planet)} and {Particles.NumberOf(encounter.Other)} ") +
            Invariant($"have a close encounter at t = {stepper.MiddleOfStep(encounter.Step):G6}, which ") +
            "'wisdom_holman' cannot follow; use integrator='adaptive' or 'hermite', or a smaller dt";
    }
}
