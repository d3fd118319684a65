using Motes.Accuracy;
using Motes.Compute;
using Motes.Gravity;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// Lets the check of accuracy follow some of an N-body run's bodies a second time. That is an ordinary
/// <see cref="Simulation"/> on one thread of the CPU, whatever device the run itself has.
/// </summary>
/// <param name="workspace">That of the run.</param>
/// <param name="settings">What the caller has asked for.</param>
/// <param name="merges">Whether bodies with radii merge. If not, a touch stops the run.</param>
internal sealed unsafe class BodySubject(Workspace workspace, RunSettings settings, bool merges)
    : GravitySubject(settings.Schedule, MethodOf(settings), settings.Gravity.G, settings.Gravity.Softening)
{
    // A sum of the forces costs the first amount of work, the second for each body, and the third for each pair.
    private const double SumCost = 30, SumCostOfBody = 4, SumCostOfPair = 1;

    // In the tree or with multipoles, a body costs as much as this many pairs.
    private const double PairsOfApproximateSum = 2000;

    // The search for contacts makes a step of a few bodies this many times as dear.
    private const double ContactsFactor = 5;

    // A GPU is taken to be this many times as fast as one core. Reading its state costs as much as so many steps.
    private const double GpuSpeed = 100, StepsToReadGpu = 10;

    // Wisdom-Holman applies a corrector to get at the true state, which costs as much as this many steps.
    private const double StepsToCorrect = 15;

    /// <summary>The work of one sum of the forces on the run's own device.</summary>
    public double RunSumCost(SystemState state) =>
        CostOfSum(state, settings.Gravity.Method) / (workspace.Gpu is null ? 1 : GpuSpeed);

    public override double StepCost(SystemState state) => HasFixedSteps
        ? settings.Integrator.SumsPerStep * CostOfEvaluation(state, settings.Gravity.Method, settings.Integrator)
        : 0;

    public override double RunCost(SystemState start) =>
        base.RunCost(start) / (workspace.Gpu is null ? 1 : GpuSpeed);

    public override SampledPath Follow(SystemState start, Schedule steps, Fineness fineness, double mostWork)
    {
        // A thinned crowd is so small that the tree would only add noise to the error of the step.
        GravitySettings exact = settings.Gravity with { Method = GravityMethod.Direct, Precision = Precision.Double };
        RunSettings own = settings with { Schedule = steps, Gravity = exact };
        if (fineness != Fineness.AsRun)
        {
            own = own with { Integrator = AdaptiveIntegrator.Kind, Tolerance = Method.ToleranceFor(fineness) };
        }

        SecondRun run = new(start, steps, CostOfEvaluation(start, GravityMethod.Direct, own.Integrator), mostWork)
        {
            PassesOf = fineness == Fineness.Reference ? Passes.PresentPasses : null,
        };
        return run.Run(workspace.Meter, axes: 3, (kept, options) => Simulate(own, start, kept, options, run));
    }

    protected override double ReadingCost(SystemState state)
    {
        double stepsOnCpu = Method.FollowsKeplerOrbits ? StepsToCorrect : 0;
        return StepCost(state) * (workspace.Gpu is null ? stepsOnCpu : StepsToReadGpu);
    }

    private static CheckedMethod MethodOf(RunSettings settings)
    {
        IntegratorKind kind = settings.Integrator;
        GravitySettings gravity = settings.Gravity;
        return new(kind.Name, settings.Tolerance ?? kind.UsualTolerance)
        {
            FollowsKeplerOrbits = kind.NeedsCentralMass,
            HasRoughForces = gravity.Method != GravityMethod.Direct || gravity.Precision != Precision.Double,
        };
    }

    private static double CostOfSum(SystemState state, GravityMethod method)
    {
        double sources = state.SourceCount;
        double pairsOfBody = method == GravityMethod.Direct ? sources : Math.Min(sources, PairsOfApproximateSum);
        return SumCost + (state.Count * (SumCostOfBody + (SumCostOfPair * pairsOfBody)));
    }

    private static double CostOfEvaluation(SystemState state, GravityMethod method, IntegratorKind kind) =>
        CostOfSum(state, method) * kind.CostOverSum * (state.Radii is null ? 1 : ContactsFactor);

    private void Simulate(RunSettings own, SystemState start, Snapshots kept, ComputeOptions options, SecondRun run)
    {
        long collided = 0;
        fixed (Vector* positions = start.Positions, velocities = start.Velocities)
        fixed (double* masses = start.Strengths, radii = start.Radii)
        fixed (Collision* rows = new Collision[start.Count])
        {
            BodyArrays bodies = new(start.Count, (double*)positions, (double*)velocities, masses);
            CollisionArrays? collisions = radii is null ? null : new(radii, merges, (double*)rows, &collided);
            new Simulation(own, kept) { Observer = run }.Run(bodies, collisions, options);
        }
    }
}
