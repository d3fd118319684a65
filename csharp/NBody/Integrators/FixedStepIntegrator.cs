using Motes.Integrators;

namespace Motes.NBody;

/// <summary>The leapfrog and the Runge-Kutta methods, which take the caller's step as it is given.</summary>
internal sealed class FixedStepIntegrator : BodyIntegrator
{
    // A step costs as much as if there were this many more bodies.
    private const double OverheadInBodies = 8;

    // The state is looked at, and progress is reported, after about so many pairs. That takes a millisecond or so. A
    // GPU is looked at after at most the third number of steps.
    private const double PairsPerCheckOnCpu = 1e6, PairsPerCheckOnGpu = 1e9, MostStepsPerCheckOnGpu = 256;

    // A step with more pairs than this takes long enough to report its progress from within each sum.
    private const double PairsOfSlowStep = 1e8;

    private readonly Stepper stepper;

    private FixedStepIntegrator(IntegratorSetup setup, StepperFactory newStepper)
        : base(setup)
    {
        stepper = newStepper(Workspace, Bodies.Positions, Bodies.Velocities, Bodies.Forces.RightHandSide);
    }

    public static IntegratorKind KindOf(Integrator method, StepperFactory newStepper) =>
        new(method.ToString().ToLowerInvariant(), setup => new FixedStepIntegrator(setup, newStepper))
        {
            SumsPerStep = method.Stages(),
        };

    public override TimeLoop CreateLoop(IStateRecorder recorder)
    {
        double pairs = (Particles.Count + OverheadInBodies) * (Particles.Sources + OverheadInBodies) * stepper.Stages;

        // A step with a touch is taken twice, so a run with radii counts its progress only by whole steps.
        bool reportsWithinSums = pairs > PairsOfSlowStep && Particles.Sources > 0 && Bodies.Contacts is null;
        Bodies.Gravity.Field.Work = reportsWithinSums ? 1.0 / stepper.Stages : 0;
        double workPerStep = reportsWithinSums ? 0 : 1;
        return new FixedStepRun(Workspace, stepper, Schedule, recorder, StepsPerCheck(pairs), workPerStep)
        {
            Watch = Bodies.Contacts,
        };
    }

    private int StepsPerCheck(double pairsPerStep) => Workspace.Gpu switch
    {
        null => (int)Math.Max(PairsPerCheckOnCpu / pairsPerStep, 1),
        { IsEmulated: true } => 1,
        _ => (int)Math.Clamp(PairsPerCheckOnGpu / pairsPerStep, 1, MostStepsPerCheckOnGpu),
    };
}
