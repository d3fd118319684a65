using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// The Hermite integrator, for star clusters. It is of the sixth order, and gives each body its own step.
/// </summary>
internal sealed class HermiteIntegrator : BodyIntegrator
{
    public static readonly IntegratorKind Kind = new("hermite", setup => new HermiteIntegrator(setup))
    {
        UsualTolerance = HermiteStepRule.UsualTolerance,
        CostOverSum = 3,
        HasLowParts = true,
        HasOwnSums = true,
        Methods = [GravityMethod.Direct],
        SupportsSinglePrecision = false,
        SupportsGpus = false,
    };

    private readonly double tolerance;

    private HermiteIntegrator(IntegratorSetup setup)
        : base(setup)
    {
        LowPositions = Workspace.NewArray(Bodies.Positions.Length);
        Bodies.Gravity.Field.Lows = LowPositions;
        tolerance = setup.Tolerance ?? HermiteStepRule.UsualTolerance;
    }

    public override DeviceArray LowPositions { get; }

    public override TimeLoop CreateLoop(IStateRecorder recorder)
    {
        HermiteState state = new(Workspace, Bodies, LowPositions, Schedule.Dt);
        return new HermiteRun(Workspace, Schedule, recorder, Bodies, state, tolerance);
    }
}
