using Motes.Accuracy;
using Motes.Compute;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Vortex;

/// <summary>
/// Measures the error of computed velocities, by a direct sum at samples of the points. That finds a grid or a default
/// core that is too coarse for the particles. The sources, the other points and each separate structure are samples of
/// their own, so that none can hide another's error.
/// </summary>
/// <remarks>
/// The truth for a core that was given is the direct sum with that core. The default core is only a matter of the
/// method. So the truth for a few particles is then that of point vortices, and for a patch it is the limit of a small
/// core, whose distance is judged from the change that a core of twice the size makes.
/// </remarks>
internal sealed unsafe class VelocityCheck
{
    // A sample has between the first two numbers of points, and its sum has about the third number of pairs at most.
    private const int LeastSample = 8, MostSample = 128;
    private const double PairsOfSample = 2e7;

    // The error that a core makes on a patch goes at least as its square. So doubling it adds three times that error.
    private const double GrowthOfCoreError = 3;

    // Where flows cancel, a particle's error is taken relative to at least this share of the speed at the sources'
    // edge.
    private const double LeastShareOfEdgeSpeed = 0.1;

    // P3M has missed its tolerance if its error is this many times as large.
    private const double MostOverTolerance = 3;

    // As a core, this share of the true one stands for a point vortex.
    private const double PointShare = 1e-20;

    private readonly Particles particles;
    private readonly SampleSums sums;
    private readonly List<Sample> samples = [];

    // These are the sum of the sizes of the circulations over 2π, and the longer side of the box around the sources.
    private readonly double totalStrength, extent;

    /// <param name="workspace">The threads.</param>
    /// <param name="particles">The points.</param>
    /// <param name="state">
    /// The points at the start, in the order of their slots. The samples are drawn from it once.
    /// </param>
    /// <param name="structures">Its separate groups.</param>
    /// <param name="judgesFew">Whether a few particles are judged too. A run compares their paths instead.</param>
    public VelocityCheck(
        Workspace workspace, Particles particles, SystemState state, IEnumerable<BodyGroup> structures, bool judgesFew)
    {
        this.particles = particles;
        sums = SampleSums.Of(workspace, particles);
        foreach (double strength in state.Strengths)
        {
            totalStrength += Math.Abs(strength) / Math.Tau;
        }

        extent = Math.Max(Lattice.SourceBounds(particles.Given).Side, particles.Lattice.Cell);

        // With targets, the sources' own velocities have not been computed.
        List<int[]> parts = particles.FirstTarget > 0
            ? [state.Tracers()]
            : [state.Tracers(), state.Sources(), .. structures.Select(group => group.Members.ToArray())];
        int size = (int)Math.Clamp(PairsOfSample / particles.Sources, LeastSample, MostSample);
        samples.AddRange(parts
            .Where(slots => slots.Length > 0)
            .Select(slots => Draw(state, slots, size))
            .Where(sample => judgesFew || !sample.IsFew));
    }

    /// <summary>Why P3M has missed its tolerance, if it has done so in any measurement.</summary>
    public string? ToleranceWarning { get; private set; }

    /// <summary>The worst error of any sample.</summary>
    /// <param name="positions">The positions of all points.</param>
    /// <param name="velocities">Their computed velocities.</param>
    /// <param name="duration">
    /// The length of the run, or infinity for the velocities' own error. A run that is too short to move the particles
    /// by their own extent gets only that share of the error.
    /// </param>
    public Finding Measure(DeviceArray positions, DeviceArray velocities, double duration)
    {
        double* planes = positions.SyncToHost(), computed = velocities.SyncToHost();
        Finding worst = default;
        foreach (Sample sample in samples)
        {
            Vector[] found = Read(computed, sample.Slots);
            Vector[] direct = particles.Method == VortexMethod.Direct
                ? found
                : sums.At(planes, sample.Slots, particles.KernelCore);
            Vector[] finer = particles.HasDefaultCore ? WithoutCore(planes, sample, direct) : direct;
            double ofGrid = sample.Error(found, direct), ofCore = sample.Error(direct, finer);
            double way = duration * Sample.RootMeanSquare(finer), size = BulkProbe.Spread(Read(planes, sample.Slots));
            double error = sample.Error(found, finer) * (way < size ? way / size : 1);
            worst = worst.OrWorse(new(error, Accuracy.Measure.Velocities)
            {
                Cause = ofCore > Math.Min(ofGrid, Finding.MostQuietError) ? Cause.Core : Cause.Grid,
            });
            CheckTolerance(sample, found, direct);
        }

        return worst;
    }

    private Sample Draw(SystemState state, int[] slots, int size)
    {
        // A few points among many sources sample a smooth flow, unless they are a group of their own.
        bool areSources = state.Strengths[slots[0]] != 0;
        bool isFew = slots.Length <= VortexStructures.MostFewVortices &&
            (areSources || particles.Sources <= VortexStructures.MostFewVortices);
        int[] drawn = isFew ? slots
            : areSources ? [.. Sampling.ByWeight(slots, state.Strengths, size).Keys]
            : Sampling.Evenly(slots, size);
        double farthest = drawn.Max(slot => (state.Positions[slot] - state.Positions[0]).Length());
        return new(drawn, isFew, LeastShareOfEdgeSpeed * totalStrength / Math.Max(extent, farthest));
    }

    private Vector[] Read(double* planes, int[] slots) =>
        Array.ConvertAll(slots, slot => new Vector(planes[slot], planes[particles.Stride + slot], 0));

    /// <summary>The velocities in the limit of a small core.</summary>
    private Vector[] WithoutCore(double* planes, Sample sample, Vector[] direct)
    {
        if (sample.IsFew || particles.Sources <= VortexStructures.MostFewVortices)
        {
            return sums.At(planes, sample.Slots, PointShare * particles.Core);
        }

        Vector[] coarser = sums.At(planes, sample.Slots, 2 * particles.Core);
        return [.. direct.Zip(coarser, (own, coarse) => own + (1 / GrowthOfCoreError * (own - coarse)))];
    }

    private void CheckTolerance(Sample sample, Vector[] found, Vector[] direct)
    {
        if (particles.Method != VortexMethod.P3m || sample.IsFew)
        {
            return;
        }

        double tolerance = particles.Settings.Tolerance ?? EwaldSplit.UsualTolerance;
        double error = Sample.RootMeanSquare(found.Zip(direct, (a, b) => a - b)) / Sample.RootMeanSquare(direct);
        if (error > MostOverTolerance * tolerance && double.IsFinite(error))
        {
            ToleranceWarning ??=
                Invariant($"'p3m' is {error:0.0e0} off the direct sum, above tol = {tolerance:0e0}, ") +
                "since the particles' flows cancel almost wholly. Use a smaller tol, or method='direct'";
        }
    }
}
