using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// The fast multipole method (Greengard and Rokhlin, 1987), on a k-d tree. Each sum is checked on a sample, and
/// taken again more strictly if it misses the tolerance. That depends on the state alone.
/// </summary>
internal sealed unsafe class FmmField<T, TReal> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // An interaction's estimated error, over the tolerance. A body has hundreds, and more at a fine tolerance.
    private const double Allowance = 0.12, FineAllowance = 0.09;

    // A sample misses the rare large errors, so it must show less than this share of the tolerance.
    private const double SampleShare = 0.5;

    // So many bodies at the most, with less than this share of their leaf's acceleration, get the direct sum.
    private const int MostWeak = 512;
    private const double WeakShare = 0.35;

    // Floats leave an error of about 2e-7.
    private const double LeastInFloats = 1e-6;

    // A position in two floats is off by at most this share of its distance from the middle of all bodies.
    private const double TwoFloats = 1.0 / (1L << 48);

    // The first sum is followed by at most this many stricter ones.
    private const int MostRetries = 4;

    private const int BodiesPerTask = 4096;

    private readonly Workspace workspace;
    private readonly Particles particles;
    private readonly double tolerance, lightestMass = double.PositiveInfinity;
    private readonly CellTree tree;
    private readonly Multipoles multipoles;
    private readonly Planes<T, TReal> bodies;
    private readonly ForceSample<T, TReal, OnePart> sample;
    private DownwardPass? inFloats, inDoubles;
    private Field? coarse;
    private bool hasWarned;

    public FmmField(Workspace workspace, Particles particles)
    {
        (this.workspace, this.particles, tolerance) = (workspace, particles, particles.Settings.Tolerance);
        bool isHarmonic = particles.Softening2 == 0;
        int order = 2 + (2 * (int)Math.Round(-Math.Log10(tolerance) * (isHarmonic ? 1 : 0.75)));
        tree = new(workspace, particles);
        multipoles = new(workspace, tree, new(order, isHarmonic));
        bodies = Planes<T, TReal>.Alloc(workspace.Arena, particles.Count, hasLows: false);
        sample = new(workspace, particles, bodies, new(workspace.Arena, particles.Softening2, CellTree.LeafSize));
        for (int slot = 0; slot < particles.Sources; slot++)
        {
            lightestMass = Math.Min(lightestMass, particles.Masses[slot]);
        }
    }

    public override bool IsTree => true;

    private double Share => tolerance * (tolerance >= LeastInFloats ? Allowance : FineAllowance);

    /// <summary>Whether all pairs, which are exact, also cost less.</summary>
    public static bool CostsMoreThanAllPairs(Particles particles)
    {
        double digits = -Math.Log10(particles.Settings.Tolerance), tracers = particles.Count - particles.Sources;
        double pairs = (double)particles.Sources * (tracers + (particles.OnlyTracers ? 0 : 0.7 * particles.Sources));
        return pairs < 300 * digits * digits * particles.Count;
    }

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations) =>
        SumWithinTolerance(isPotential: false, positions, accelerations);

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials) =>
        SumWithinTolerance(isPotential: true, positions, potentials);

    public override void SumScales(DeviceArray positions, DeviceArray scales) =>
        (coarse ??= new TreeField<T, TReal, OnePart>(workspace, particles)).SumScales(positions, scales);

    private void SumWithinTolerance(bool isPotential, DeviceArray positions, DeviceArray sums)
    {
        if (!Prepare(positions, sums))
        {
            return;
        }

        double share = Share, errorBefore = double.PositiveInfinity;
        for (int attempt = 0; ; attempt++)
        {
            bool isSingle = attempt == 0 && FitsFloats();
            Pass(isSingle).Run(isPotential, share, sums.Data, attempt == 0 ? Work : 0);
            bool isFinite = double.IsFinite(sums.MaxAbs());
            if (isSingle && !(isFinite && ErrorOfFloats(isPotential, sums.Data) <= SampleShare * tolerance))
            {
                continue;
            }

            // A sum in doubles that is not finite has bodies on one spot, which the caller reports.
            double error = isFinite ? SampledError(isPotential, sums.Data) : 0;
            if (!(error > SampleShare * tolerance))
            {
                return;
            }

            // What a stricter sum does not lessen is rounding.
            if (attempt == MostRetries || (attempt > 2 && error > errorBefore / 2))
            {
                WarnOnce(isPotential, error);
                return;
            }

            share *= Math.Max(SampleShare * tolerance / error / 4, 1e-3);
            errorBefore = isSingle ? errorBefore : error;
        }
    }

    /// <summary>The RMS relative error on a sample of the bodies.</summary>
    private double SampledError(bool isPotential, double* sums)
    {
        const int LeastRounds = 4;
        if (isPotential)
        {
            // Only the first plane is the result.
            new Span<double>(sums + particles.Stride, particles.Stride).Clear();
            return sample.Error<Potential>(sums, 1, tree.SlotAt, SampleShare * tolerance, LeastRounds);
        }

        sample.Replace(Weakest(sums), sums, tree.SlotAt);
        return sample.Error<Acceleration>(sums, particles.ScaledG, tree.SlotAt, SampleShare * tolerance, LeastRounds);
    }

    /// <summary>
    /// A bound on the RMS relative error that comes from rounding the positions to two floats. It is large only for
    /// very close pairs. A sample would miss a few such pairs, so this looks at every body.
    /// </summary>
    /// <remarks>
    /// A rounding δ changes a neighbour's potential m/r by δ·m/r², and the sum of m/r² is in the second plane of the
    /// potentials. It changes a neighbour's pull m/r² by 2δ/r of that pull, and no neighbour that matters can be nearer
    /// than the lightest mass would have to be to give the body's whole acceleration.
    /// </remarks>
    private double ErrorOfFloats(bool isPotential, double* sums)
    {
        Vector256<double> middle = tree.Middle;
        double[] squares = new double[(particles.Count + BodiesPerTask - 1) / BodiesPerTask];
        workspace.Team.ForBlocks(particles.Count, BodiesPerTask, (first, end) =>
        {
            double total = 0;
            for (int body = Math.Max(first, particles.FirstWanted); body < end; body++)
            {
                Vector256<double> offset = (tree.Bodies[body] - middle).WithElement(3, 0);
                Vec3<Scalar64> sum = particles.At(sums, tree.SlotAt(body));
                double overLength2 = isPotential
                    ? (sum.Y.Value > 0 ? Math.Pow(sum.Y.Value / sum.X.Value, 2) : 0)
                    : 4 * Math.Sqrt(sum.LengthSquared.Value) / (particles.ScaledG * lightestMass);
                total += TwoFloats * TwoFloats * Vector256.Dot(offset, offset) * overLength2;
            }

            squares[first / BodiesPerTask] = total;
        });
        return Math.Sqrt(squares.Sum() / (particles.Count - particles.FirstWanted));
    }

    /// <summary>Two floats hold a place to 48 bits, which must also do for a small leaf's closest pairs.</summary>
    private bool FitsFloats() => tolerance >= LeastInFloats && tree.Leaves.All(leaf => leaf.Count < 8 ||
        Math.Sqrt(leaf.Gap2(tree.Middle)) < 1e11 * tolerance * Math.Max(leaf.Radius, Math.Sqrt(particles.Softening2)));

    /// <summary>
    /// The bodies whose force is by chance far below their leaf's. They would make up most of the error.
    /// </summary>
    private IEnumerable<int> Weakest(double* accelerations)
    {
        const int Round = ForceSample<T, TReal, OnePart>.BodiesPerRound;
        List<(double Share2, int Body)> weak = [];
        foreach (Cell leaf in tree.Leaves)
        {
            for (int body = leaf.First; body < leaf.First + leaf.Count; body++)
            {
                double over = 1 / (particles.ScaledG * leaf.Acceleration);
                double share2 = (over * particles.At(accelerations, tree.SlotAt(body))).LengthSquared.Value;
                if (share2 < WeakShare * WeakShare)
                {
                    weak.Add((share2, body));
                }
            }
        }

        return weak.Order().Take(Math.Min(weak.Count / Round * Round, MostWeak)).Select(each => each.Body);
    }

    private DownwardPass Pass(bool isSingle) => isSingle
        ? inFloats ??= DownwardPass.Of<float>(workspace, particles, multipoles)
        : inDoubles ??= DownwardPass.Of<double>(workspace, particles, multipoles);

    /// <summary>False if no box would hold these bodies. The sums are then not finite either.</summary>
    private bool Prepare(DeviceArray positions, DeviceArray sums)
    {
        if (!(positions.MaxAbs() < 1e150))
        {
            sums.Fill(workspace.Team, _ => double.NaN);
            return false;
        }

        sums.Clear();
        tree.Build(positions.Data);
        multipoles.Compute();
        workspace.Team.ForBlocks(particles.Count, BodiesPerTask, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                bodies.Set(i, *(Vec3<Scalar64>*)(tree.Bodies + i), tree.Bodies[i][3], default);
            }
        });
        return true;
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
