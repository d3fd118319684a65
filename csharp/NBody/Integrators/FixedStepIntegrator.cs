using Motes.Gravity;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>The leapfrog and the Runge-Kutta methods, which take the caller's step as it is given.</summary>
internal sealed class FixedStepIntegrator : BodyIntegrator
{
    // The check of the energy costs about one sum of the forces at each end of a run, and that of the step about two at
    // the start. In a run with at least so many sums, each check adds about 3%.
    private const int FewestSumsToCheckEnergy = 64, FewestSumsToCheckStep = 128;

    // For this many bodies or fewer, both checks are small beside the cost of the call itself.
    private const int MostBodiesAlwaysChecked = 32;

    // A softened system stands for a smooth one, whose shape survives the scattering of some of its bodies. So it may
    // lose this many times as much of its energy.
    private const double SoftenedLossFactor = 10;

    // A step costs as much as if there were this many more bodies.
    private const double OverheadInBodies = 8;

    // The state is looked at, and progress is reported, after about so many pairs. That takes a millisecond or so. A
    // GPU is looked at after at most the third number of steps.
    private const double PairsPerCheckOnCpu = 1e6, PairsPerCheckOnGpu = 1e9, MostStepsPerCheckOnGpu = 256;

    // A step with more pairs than this takes long enough to report its progress from within each sum.
    private const double PairsOfSlowStep = 1e8;

    private readonly Stepper stepper;
    private readonly RunAudit? audit;

    private FixedStepIntegrator(IntegratorSetup setup, StepperFactory newStepper)
        : base(setup)
    {
        stepper = newStepper(Workspace, Bodies.Positions, Bodies.Velocities, Bodies.Forces.RightHandSide);
        double sums = (double)Schedule.Steps * stepper.Stages;
        bool isSmall = Particles.Count <= MostBodiesAlwaysChecked;
        if (setup.IsAudited && Particles.Sources > 0 && (isSmall || sums >= FewestSumsToCheckEnergy))
        {
            audit = new(Bodies);
        }

        if (Bodies.StartTime == 0 && (isSmall || sums >= FewestSumsToCheckStep))
        {
            audit?.CheckStep(Schedule.LengthAfter(0), Schedule.TimeAt(Schedule.Steps));
        }
    }

    public static IntegratorKind KindOf(Integrator method, StepperFactory newStepper) =>
        new(method.ToString().ToLowerInvariant(), setup => new FixedStepIntegrator(setup, newStepper));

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

    public override string? Warning(double time)
    {
        // The audit's own sum is no part of the run's progress.
        Bodies.Gravity.Field.Work = 0;
        double mostLoss = (Particles.Softening2 > 0 ? SoftenedLossFactor : 1) * EnergyBalance.MostLoss;
        return audit?.Warning(mostLoss, "use integrator='adaptive', a smaller dt or a larger softening");
    }

    private int StepsPerCheck(double pairsPerStep) => Workspace.Gpu switch
    {
        null => (int)Math.Max(PairsPerCheckOnCpu / pairsPerStep, 1),
        { IsEmulated: true } => 1,
        _ => (int)Math.Clamp(PairsPerCheckOnGpu / pairsPerStep, 1, MostStepsPerCheckOnGpu),
    };
}
