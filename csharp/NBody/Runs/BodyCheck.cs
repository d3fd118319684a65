using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>The check of an N-body run's accuracy: a <see cref="RunCheck"/>, and the change of the energy.</summary>
internal sealed unsafe class BodyCheck
{
    // The energy costs a sum of the forces at each end of a run. It is taken if the run has at least this many sums,
    // or if a sum costs no more than the given work.
    private const double FewestSums = 24, CheapSum = 40 * Work.Millisecond;

    // That is too much between the frequent mergers of a crowd. So a later segment's energy is taken only if it has at
    // most so many bodies, or if the segment before has lasted at least so many steps.
    private const int MostBodiesAlwaysAudited = 256, FewestStepsToAudit = 64;

    private readonly RunSettings settings;
    private readonly bool canAffordEnergy, countsEnergyBeforeTouch;

    public BodyCheck(
        Workspace workspace, RunSettings settings, BodyArrays bodies, CollisionArrays? collisions,
        Checkpoint? checkpoint)
    {
        this.settings = settings;
        BodySubject subject = new(workspace, settings, merges: collisions?.Merges ?? false);
        SystemState start = bodies.ToState(collisions is { } given ? given.Radii : null, numbers: null);
        Probes = new(subject, start, checkpoint);
        double sums = (double)settings.Schedule.Steps * settings.Integrator.SumsPerStep;
        canAffordEnergy = !subject.HasFixedSteps || sums >= FewestSums || subject.RunSumCost(start) <= CheapSum;

        // Two bodies that are about to merge may have a large error in their energy, which the merger then destroys.
        // The separations of a few bodies show whether any harm is left.
        countsEnergyBeforeTouch = !(collisions is { Merges: true } && subject.IsFew(start));

        // A force beside gravity may change the energy by right.
        AuditsEnergy = canAffordEnergy && settings.AddedForce is null;
    }

    public RunCheck Probes { get; }

    /// <summary>Whether the next segment of the run is to measure its change of the energy.</summary>
    public bool AuditsEnergy { get; private set; }

    /// <summary>
    /// Takes note of a segment that a merger has ended. The energy that the merger loses is no error.
    /// </summary>
    public void EndSegment(double energyChange, int bodies, double duration)
    {
        Probes.Record.EarlierChange += countsEnergyBeforeTouch ? energyChange : 0;
        bool isWorthIt =
            bodies <= MostBodiesAlwaysAudited || Math.Abs(duration / settings.Schedule.Dt) >= FewestStepsToAudit;
        AuditsEnergy = canAffordEnergy && settings.AddedForce is null && isWorthIt;
    }

    /// <summary>
    /// Gives the caller the estimate, once the last segment has ended with this change of the energy.
    /// </summary>
    public void Finish(double energyChange, Snapshots kept, ComputeOptions options) =>
        Probes.Finish(kept, axes: 3, Probes.Record.EarlierChange + energyChange, options);
}
