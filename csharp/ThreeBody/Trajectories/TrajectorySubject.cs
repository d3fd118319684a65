using Motes.Accuracy;
using Motes.Compute;
using Motes.Gravity;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.ThreeBody;

/// <summary>Lets the check of accuracy follow a trajectory, or a stretch of it, a second time.</summary>
/// <param name="meter">That of the run, through which Ctrl-C arrives.</param>
/// <param name="schedule">The steps of the run.</param>
/// <param name="integrator">Its integrator.</param>
/// <param name="tolerance">Its tolerance, or null if its steps are fixed.</param>
/// <param name="g">The gravitational constant.</param>
internal sealed class TrajectorySubject(
    ProgressMeter meter, Schedule schedule, Integrator integrator, double? tolerance, double g)
    : GravitySubject(schedule, new(integrator.ToString().ToLowerInvariant(), tolerance), g, softening: 0)
{
    // These are the work of one evaluation of the forces, and that of one step of the Taylor method.
    private const double EvaluationCost = 25, TaylorStepCost = 1200;

    private readonly double g = g;

    public override double StepCost(SystemState state) => HasFixedSteps ? CostOfStep(integrator) : 0;

    public override SampledPath Follow(SystemState start, Schedule steps, Fineness fineness, double mostWork)
    {
        Integrator chosen = fineness == Fineness.AsRun ? integrator : Integrator.Adaptive;
        double? chosenTolerance = fineness == Fineness.AsRun ? Method.Tolerance : Method.ToleranceFor(fineness);
        SecondRun run = new(start, steps, CostOfStep(chosen), mostWork)
        {
            PassesOf = fineness == Fineness.Reference ? Passes.PresentPasses : null,
        };
        ThreeBodySystem system = new(BodyOf(start, 0), BodyOf(start, 1), BodyOf(start, 2), g);
        return run.Run(meter, axes: 3, (kept, options) =>
            new Propagator(system, steps, chosen, chosenTolerance).Run(kept, options, run));
    }

    private static double CostOfStep(Integrator method) =>
        method == Integrator.Adaptive ? TaylorStepCost : method.Stages() * EvaluationCost;

    private static Body BodyOf(SystemState state, int body) =>
        new(state.Strengths[body], Components(state.Positions[body]), Components(state.Velocities[body]));

    private static (double X, double Y, double Z) Components(Vector vector) =>
        (vector.X.Value, vector.Y.Value, vector.Z.Value);
}
