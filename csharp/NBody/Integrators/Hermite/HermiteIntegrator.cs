using Motes.Compute;
using Motes.Gravity;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// The Hermite integrator, for star clusters. It is of the sixth order, and gives each body its own step.
/// </summary>
internal sealed class HermiteIntegrator : BodyIntegrator
{
    public static readonly IntegratorKind Kind = new("hermite", setup => new HermiteIntegrator(setup))
    {
        HasTolerance = true,
        HasLowParts = true,
        HasOwnSums = true,
        Methods = [GravityMethod.Direct],
        SupportsSinglePrecision = false,
        SupportsGpus = false,
    };

    // Its tolerance is meant for a whole crossing time and not for one step, so the loss that it allows is that of an
    // adaptive run with a tolerance this many times finer.
    private const double StepsPerTolerance = 10;

    private readonly double tolerance;
    private readonly RunAudit? audit;

    private HermiteIntegrator(IntegratorSetup setup)
        : base(setup)
    {
        LowPositions = Workspace.NewArray(Bodies.Positions.Length);
        Bodies.Gravity.Field.Lows = LowPositions;
        tolerance = setup.Tolerance ?? HermiteStepRule.UsualTolerance;
        audit = setup.IsAudited && Particles.Sources > 0 ? new(Bodies) : null;
    }

    public override DeviceArray LowPositions { get; }

    public override TimeLoop CreateLoop(IStateRecorder recorder)
    {
        HermiteState state = new(Workspace, Bodies, LowPositions, Schedule.Dt);
        return new HermiteRun(Workspace, Schedule, recorder, Bodies, state, tolerance);
    }

    public override string? Warning(double time) =>
        audit?.Warning(EnergyBalance.MostLossAt(tolerance / StepsPerTolerance), "use a smaller tol");
}
