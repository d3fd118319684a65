using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Sums gravity to a given tolerance by the fast multipole method (Greengard and Rokhlin, 1987). In a tree code a
/// distant cell acts on each target. Here it acts once on a whole cell of targets, so the cost grows only as the number
/// of bodies. A sum has three stages: a <see cref="CellTree"/> sorts the bodies into cells, <see cref="Multipoles"/>
/// describes the mass in each cell, and a <see cref="DownwardPass"/> brings the field to each body.
/// </summary>
/// <remarks>
/// <para>
/// The steps of the method have short names, such as M2L, which say what is turned into what. P stands for particles, M
/// for a multipole and L for a local expansion. <see cref="Expansion"/> defines the last two.
/// </para>
/// <para>
/// This class controls the accuracy. Each sum is checked on a sample, and is taken again more strictly if it misses the
/// tolerance. The check depends on the present state alone, so a run that is continued gives the same bits as an
/// unbroken run. The lanes T are doubles, and serve the check. The pass itself may be in floats.
/// </para>
/// </remarks>
internal sealed unsafe class FmmField<T, TReal> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // One interaction's estimated error may be this share of the tolerance. A body has hundreds of interactions, and
    // more at tolerances too fine for floats, which get the second share. Both trade the cost of a sum against the
    // chance of having to take it again, and were chosen by trial.
    private const double ShareOfInteraction = 0.12, ShareOfFineInteraction = 0.09;

    // A sample misses the rare large errors, so it must show less than this share of the tolerance. The share was
    // chosen by trial.
    private const double ShareOfSample = 0.5;

    // The errors vary much from body to body, so the sample has at least this many rounds.
    private const int LeastSampleRounds = 4;

    // A body counts as weakly pulled if its acceleration is below this share of its leaf's. The weakest such bodies,
    // up to the given number, get the direct sum. Both trade time against error, and were chosen by trial.
    private const double WeakShare = 0.35;
    private const int MostWeakBodies = 512;

    // The first sum is followed by at most this many others. Each aims at a quarter of the sample's limit, but is at
    // most a thousand times stricter than the last. These numbers bound the time spent, and were chosen by trial.
    private const int MostRetries = 4;
    private const double RetryMargin = 4, StrictestRetry = 1e-3;

    // From this retry on, an error that has not halved is put down to rounding, which no stricter sum can lessen.
    private const int FirstRetryThatMustGain = 3;

    // The square of a larger coordinate could overflow.
    private const double LargestCoordinate = 1e150;

    // One task copies this many bodies, which is enough to outweigh the cost of starting it.
    private const int BodiesPerCopyTask = 4096;

    private readonly Workspace workspace;
    private readonly Particles particles;
    private readonly double tolerance;
    private readonly CellTree tree;
    private readonly Multipoles multipoles;
    private readonly FloatRounding floatRounding;

    // The sample reads this copy of the bodies, which is in the trees' order.
    private readonly Planes<T, TReal> bodies;
    private readonly ForceSample<T, TReal, OnePart> sample;

    // Each of these is made when it is first needed.
    private DownwardPass? passInFloats, passInDoubles;
    private Field? fieldForScales;
    private bool hasWarned;

    public FmmField(Workspace workspace, Particles particles)
    {
        this.workspace = workspace;
        this.particles = particles;
        tolerance = particles.Settings.Tolerance;
        bool isHarmonic = particles.Softening2 == 0;
        tree = new(workspace, particles);
        multipoles = new(workspace, tree, new(OrderFor(tolerance, isHarmonic), isHarmonic));
        floatRounding = new(workspace.Team, particles, tree);
        bodies = Planes<T, TReal>.Alloc(workspace.Arena, particles.Count, hasLows: false);
        sample = new(workspace, particles, bodies, new(workspace.Arena, particles.Softening2, CellTree.LeafSize));
    }

    public override bool IsTree => true;

    /// <summary>The largest error that a sample may show.</summary>
    private double SampleLimit => ShareOfSample * tolerance;

    /// <summary>Whether the sum over all pairs, which is exact, would also be faster.</summary>
    public static bool CostsMoreThanAllPairs(Particles particles)
    {
        // Costs are counted in pairs that are summed one way. A pair of sources serves both its bodies, and so counts
        // for less. The numbers were chosen by trial. At the default tolerance they give a tie at some 15,000 bodies.
        const double CostOfSourcePair = 0.7, CostOfBodyPerDigit2 = 300;
        double digits = -Math.Log10(particles.Settings.Tolerance);
        double tracers = particles.Count - particles.Sources;
        double costPerSource = tracers + (particles.OnlyTracers ? 0 : CostOfSourcePair * particles.Sources);
        return particles.Sources * costPerSource < CostOfBodyPerDigit2 * digits * digits * particles.Count;
    }

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations) =>
        SumWithinTolerance(isPotential: false, positions, accelerations);

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials) =>
        SumWithinTolerance(isPotential: true, positions, potentials);

    /// <summary>The scales need little accuracy, so the tree code computes them.</summary>
    public override void SumScales(DeviceArray positions, DeviceArray scales)
    {
        fieldForScales ??= new TreeField<T, TReal, OnePart>(workspace, particles);
        fieldForScales.SumScales(positions, scales);
    }

    /// <summary>
    /// The order of the expansions, which is even. It rises by two for each digit of the tolerance. A softened
    /// expansion has more terms, so its order rises more slowly. A higher order makes interactions dearer but fewer,
    /// and the rule was chosen by trial.
    /// </summary>
    private static int OrderFor(double tolerance, bool isHarmonic)
    {
        const double ShareWhenSoftened = 0.75;
        double digits = -Math.Log10(tolerance);
        return 2 + (2 * (int)Math.Round(digits * (isHarmonic ? 1 : ShareWhenSoftened)));
    }

    private void SumWithinTolerance(bool isPotential, DeviceArray positions, DeviceArray sums)
    {
        if (!(positions.MaxAbs() < LargestCoordinate))
        {
            // No box would hold these bodies. The caller reports sums that are not finite.
            sums.Fill(workspace.Team, _ => double.NaN);
            return;
        }

        sums.Clear();
        Prepare(positions);
        bool isFine = tolerance < FloatRounding.LeastTolerance;
        double errorShare = tolerance * (isFine ? ShareOfFineInteraction : ShareOfInteraction);
        double lastErrorInDoubles = double.PositiveInfinity;
        for (int retry = 0; ; retry++)
        {
            // Only the first sum may be in floats, and only the first adds to the progress.
            bool usesFloats = retry == 0 && floatRounding.IsLikelyWithin(tolerance);
            PassFor(usesFloats).Run(isPotential, errorShare, sums.Data, retry == 0 ? Work : 0);
            bool isFinite = double.IsFinite(sums.MaxAbs());
            if (usesFloats && !(isFinite && floatRounding.ErrorBound(isPotential, sums.Data) <= SampleLimit))
            {
                continue;
            }

            // A sum in doubles that is not finite has bodies on one spot, which the caller reports.
            if (!isFinite)
            {
                return;
            }

            if (!isPotential)
            {
                sample.Replace(WeaklyPulledBodies(sums.Data), sums.Data, tree.SlotAt);
            }

            double error = SampledError(isPotential, sums.Data);
            if (!(error > SampleLimit))
            {
                return;
            }

            bool hasStalled = retry >= FirstRetryThatMustGain && error > lastErrorInDoubles / 2;
            if (retry == MostRetries || hasStalled)
            {
                WarnOnce(isPotential, error);
                return;
            }

            errorShare *= Math.Max(SampleLimit / error / RetryMargin, StrictestRetry);
            if (!usesFloats)
            {
                lastErrorInDoubles = error;
            }
        }
    }

    /// <summary>Does the work that all attempts share: the cells, the multipoles, and the sample's bodies.</summary>
    private void Prepare(DeviceArray positions)
    {
        tree.Build(positions.Data);
        multipoles.Compute();
        workspace.Team.ForBlocks(particles.Count, BodiesPerCopyTask, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                bodies.Set(i, tree.Bodies[i].Position, tree.Bodies[i].Mass, centre: default);
            }
        });
    }

    private DownwardPass PassFor(bool usesFloats)
    {
        if (usesFloats)
        {
            passInFloats ??= DownwardPass.Of<float>(workspace, particles, multipoles);
            return passInFloats;
        }

        passInDoubles ??= DownwardPass.Of<double>(workspace, particles, multipoles);
        return passInDoubles;
    }

    /// <summary>
    /// Finds the bodies whose acceleration is by chance far below their leaf's. Errors are judged against the leaf's,
    /// so these bodies would make up most of the relative error. It returns whole rounds of the sample, weakest first.
    /// </summary>
    private IEnumerable<int> WeaklyPulledBodies(double* accelerations)
    {
        const int BodiesPerRound = ForceSample<T, TReal, OnePart>.BodiesPerRound;
        List<(double Share2, int Body)> weak = [];
        foreach (Cell leaf in tree.TargetLeaves)
        {
            double inverseUsual = 1 / (particles.ScaledG * leaf.LeastAcceleration);
            for (int body = leaf.First; body < leaf.First + leaf.Count; body++)
            {
                double share2 = (inverseUsual * particles.At(accelerations, tree.SlotAt(body))).LengthSquared.Value;
                if (share2 < WeakShare * WeakShare)
                {
                    weak.Add((share2, body));
                }
            }
        }

        int count = Math.Min(weak.Count / BodiesPerRound * BodiesPerRound, MostWeakBodies);
        return weak.Order().Take(count).Select(each => each.Body);
    }

    /// <summary>The RMS relative error on a sample of the bodies.</summary>
    private double SampledError(bool isPotential, double* sums)
    {
        if (!isPotential)
        {
            return sample.Error<Acceleration>(sums, particles.ScaledG, tree.SlotAt, SampleLimit, LeastSampleRounds);
        }

        // The second plane has the sizes of the pulls, which the sample would otherwise take for an error.
        new Span<double>(sums + particles.Stride, particles.Stride).Clear();
        return sample.Error<Potential>(sums, weight: 1, tree.SlotAt, SampleLimit, LeastSampleRounds);
    }

    private void WarnOnce(bool isPotential, double error)
    {
        if (hasWarned)
        {
            return;
        }

        hasWarned = true;
        string sums = isPotential ? "potentials" : "forces";
        string cause = isPotential ? "the system's scales are too far apart" : "the pulls cancel almost wholly";
        workspace.Warn(
            Invariant($"the multipole method's {sums} are off by about {error:0.0e0} of their size, and may miss ") +
            Invariant($"tol = {tolerance:0e0}, since {cause}; use method='direct'"));
    }
}
