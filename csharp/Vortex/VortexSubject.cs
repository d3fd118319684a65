using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Vortex;

/// <summary>
/// What the check of accuracy needs to know of vortices. The reference is the direct sum with half the step. Its core
/// is the one that was given, or else none, since the default core is only a matter of the method.
/// </summary>
/// <param name="workspace">That of the run.</param>
/// <param name="particles">The run's particles.</param>
/// <param name="schedule">Its steps.</param>
/// <param name="own">The settings with which a part of the particles is followed as the run does.</param>
internal sealed unsafe class VortexSubject(
    Workspace workspace, Particles particles, Schedule schedule, VortexSettings own) : CheckedSubject(schedule)
{
    // A direct sum costs the first amount of work, the second for each particle, and the third for each pair.
    private const double SumCost = 250, SumCostOfParticle = 15, SumCostOfPair = 0.8;

    // Through a grid, a sum costs the first amount for each particle, and the second for each cell. It takes a margin
    // of the third number of cells. P3M costs for each particle as much as the fourth number of pairs.
    private const double GridCostOfParticle = 15, GridCostOfCell = 20, CellsOfMargin = 16, PairsOfP3m = 1000;

    // A look for passes costs this much for each pair.
    private const double LookCostOfPair = 30;

    // Of many tracers among a few vortices, a probe takes this many.
    private const int TracersOfProbe = 8;

    // A GPU is taken to be this many times as fast as one core.
    private const double GpuSpeed = 100;

    // The step, or else the core, is blamed for an error if it alone makes this share of it.
    private const double ShareToBlame = 0.3;

    private BodyGroup[]? structures;

    public VortexSubject(Workspace workspace, Particles particles, Schedule schedule)
        : this(workspace, particles, schedule, particles.SettingsAsUsed)
    {
    }

    public override bool HasFixedSteps => true;

    /// <summary>
    /// Two vortices never pass through each other, so even a separation within the core counts as it is.
    /// </summary>
    public override double Smoothing => 0;

    private double TrueCore => particles.Settings.Core ?? 0;

    private VortexSettings Exact => own with { Method = VortexMethod.Direct, Core = TrueCore, Tolerance = null };

    public override bool IsFew(SystemState state) => state.Count <= VortexStructures.MostFewVortices;

    public override double StepCost(SystemState state) => ClassicalRk4.Stages * CostOfSum(state, own.Method);

    public override double RunCost(SystemState start) => base.RunCost(start) / (workspace.Gpu is null ? 1 : GpuSpeed);

    public override double PeriodOf(SystemState state, int first, int second)
    {
        double distance = (state.Positions[second] - state.Positions[first]).Length();
        return Math.Tau / Math.Abs(TurningRate(state.Strengths[first] + state.Strengths[second], distance));
    }

    public override double StepsBetweenLooks(SystemState state) => IsFew(state)
        ? Math.Ceiling((SumCost + (LookCostOfPair * state.Count * state.Count)) / (Work.ShareOfLooks * StepCost(state)))
        : double.PositiveInfinity;

    public override Pass NextPass(SystemState state, double within, double threshold)
    {
        FindVelocities(state);
        Pass next = default;
        for (int second = 0; second < state.Count; second++)
        {
            for (int first = 0; first < second; first++)
            {
                next = next.OrSooner(StraightPass(state, first, second, within), threshold);
            }
        }

        return next;
    }

    public override SystemState? LeadingBodies(SystemState crowd, int[] passing) =>
        particles.Sources <= VortexStructures.MostFewVortices
            ? crowd.Subset([.. crowd.Sources(), .. Sampling.Evenly(crowd.Tracers(), TracersOfProbe)])
            : null;

    /// <summary>They are asked for only in the first state, so they are sought only once.</summary>
    public override IEnumerable<BodyGroup> Structures(SystemState crowd) =>
        structures ??= VortexStructures.Of(crowd, particles.Core);

    /// <summary>This measures the error of the step. A <see cref="VelocityCheck"/> measures those of the sum.</summary>
    public override Probe ProbeBulk(SystemState crowd)
    {
        // Fewer particles need a wider core to overlap as well as the crowd's do.
        SystemState model = crowd.Thinned(BulkProbe.MostBodies);
        double widening = Math.Sqrt((double)crowd.SourceCount / model.SourceCount);
        VortexSettings direct = Exact with { Core = widening * particles.Core };
        VortexSubject thinned = new(workspace, particles, Schedule, direct);

        // The shape of a patch depends on its particles' phases. In a turn they cross it 2π times.
        double crossings = Math.Tau * FewBodyProbe.Orbits;
        Probe probe = BulkProbe.Of(thinned, model, fallTime: _ => double.PositiveInfinity, crossings);
        return probe with { Cost = probe.Cost + (Work.OfSortingBody * crowd.Count) };
    }

    public override SampledPath Follow(SystemState start, Schedule steps, Fineness fineness, double mostWork) =>
        fineness switch
        {
            Fineness.Reference => Follow(start, steps.Halved(), Exact, mostWork),
            Fineness.Twin => Follow(start, steps, Exact, mostWork),
            _ => Follow(start, steps, WithSameCells(start), mostWork),
        };

    /// <summary>It adds the sources of error to the reference one by one: first the step, and then the core.</summary>
    public override Finding Diagnose(Finding finding, Schedule steps, SampledPath found, SampledPath reference)
    {
        bool HasError(VortexSettings settings)
        {
            SampledPath path = Follow(found.States[0], steps, settings, Work.OfStretch);
            double least = ShareToBlame * Math.Min(finding.Error, 1);
            return Separations.Compare(path, reference, Smoothing).Any(error => error.Error > least);
        }

        bool sumsDirectly = own.Method == VortexMethod.Direct;
        Cause cause = (sumsDirectly && !particles.HasDefaultCore) || HasError(Exact) ? Cause.Step
            : particles.HasDefaultCore && (sumsDirectly || HasError(Exact with { Core = particles.Core })) ? Cause.Core
            : Cause.Grid;
        return finding with { Cause = cause };
    }

    public override string Describe(Finding finding, SystemState start) =>
        VortexAdvice.Describe(finding, particles, Schedule.Dt);

    private static double SideOfSources(SystemState state)
    {
        int[] sources = state.Sources();
        return sources.Length == 0 ? 0 : Math.Max(Side(axis: 0), Side(axis: 1));

        double Side(int axis) => sources.Max(source => state.Positions[source].Along(axis)) -
            sources.Min(source => state.Positions[source].Along(axis));
    }

    /// <summary>
    /// Gives a few particles the velocities of their direct sum, from which their passes are foreseen.
    /// </summary>
    private void FindVelocities(SystemState state)
    {
        for (int target = 0; target < state.Count; target++)
        {
            state.Velocities[target] = default;
            for (int source = 0; source < state.Count; source++)
            {
                Vector offset = state.Positions[target] - state.Positions[source];
                double rate = TurningRate(state.Strengths[source], offset.Length());
                state.Velocities[target] += rate * new Vector(-offset.Y.Value, offset.X.Value, 0);
            }
        }
    }

    /// <summary>About how fast a vortex turns the fluid at a distance, in radians for each unit of time.</summary>
    private double TurningRate(double circulation, double distance)
    {
        double radius = Math.Max(distance, TrueCore / 2);
        return radius > 0 ? circulation / Math.Tau / radius / radius : 0;
    }

    /// <summary>
    /// The closest approach of two particles within some time, if they kept their present velocities.
    /// </summary>
    private Pass StraightPass(SystemState state, int first, int second, double within)
    {
        Vector offset = state.Positions[second] - state.Positions[first];
        Vector velocity = Math.Sign(Schedule.Dt) * (state.Velocities[second] - state.Velocities[first]);
        double speed = velocity.Length();
        double arrival = Math.Clamp(-Vector.Dot(offset, velocity).Value / speed / speed, 0, within);
        double closest = Math.Max((offset + (arrival * velocity)).Length(), TrueCore);
        double strength = Math.Abs(state.Strengths[first]) + Math.Abs(state.Strengths[second]);
        double duration = closest / speed;
        double severity = Pass.SeverityOf(TurningRate(strength, closest) * duration, Math.Abs(Schedule.Dt) / duration);
        return new(severity, first, second, closest, duration) { Time = arrival };
    }

    private double CostOfSum(SystemState state, VortexMethod method)
    {
        double sources = state.SourceCount;
        if (method == VortexMethod.Pic)
        {
            double side = IsFew(state) ? SideOfSources(state) / particles.UsedCell : particles.Lattice.Columns;
            double cells = Math.Min(side, Math.Max(particles.Lattice.Columns, particles.Lattice.Rows)) + CellsOfMargin;
            return (GridCostOfParticle * state.Count) + (GridCostOfCell * cells * cells);
        }

        double pairsOfParticle = method == VortexMethod.P3m ? Math.Min(sources, PairsOfP3m) : sources;
        return SumCost + (state.Count * (SumCostOfParticle + (SumCostOfPair * pairsOfParticle)));
    }

    /// <summary>
    /// Without a domain, the grid is fitted to the particles. A part of them must keep the whole's cells.
    /// </summary>
    private VortexSettings WithSameCells(SystemState part)
    {
        if (own.Domain is not null || own.Method != VortexMethod.Pic)
        {
            return own;
        }

        double cells = Math.Max(SideOfSources(part), particles.Core) / particles.Lattice.Cell;
        int most = Math.Max(particles.Lattice.Columns, particles.Lattice.Rows);
        return own with { Cells = (int)Math.Clamp(Math.Round(cells), 1, most), CellsY = null };
    }

    private SampledPath Follow(SystemState start, Schedule steps, VortexSettings settings, double mostWork)
    {
        SecondRun run = new(start, steps, CostOfSum(start, settings.Method), mostWork);
        double[] rows = [.. start.Positions.SelectMany(place => new[] { place.X.Value, place.Y.Value })];
        return run.Run(workspace.Meter, axes: 2, (kept, options) =>
        {
            double core;
            fixed (double* positions = rows, circulations = start.Strengths)
            {
                ParticleArrays given = new(start.Count, positions, circulations);
                Advection.Simulate(settings, given, steps, options, kept, &core, run);
            }
        });
    }
}
