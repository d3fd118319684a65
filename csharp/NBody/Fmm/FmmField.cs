using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// The fast multipole method (Greengard and Rokhlin, 1987), on a k-d tree. Each sum of forces is checked on a sample,
/// and taken again more strictly if it misses the tolerance. That depends on the state alone.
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

    private readonly Workspace workspace;
    private readonly Particles particles;
    private readonly double tolerance;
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
    }

    public override bool IsTree => true;

    private double Share => tolerance * (tolerance >= LeastInFloats ? Allowance : FineAllowance);

    /// <summary>Whether all pairs, which are exact, also cost less.</summary>
    public static bool IsNeedless(Particles particles)
    {
        double digits = -Math.Log10(particles.Settings.Tolerance), tracers = particles.Count - particles.Sources;
        double pairs = (double)particles.Sources * (tracers + (particles.OnlyTracers ? 0 : 0.7 * particles.Sources));
        return pairs < 300 * digits * digits * particles.Count;
    }

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations)
    {
        if (!Prepare(positions, accelerations))
        {
            return;
        }

        workspace.Team.ForBlocks(particles.Count, 4096, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                bodies.Set(i, *(Vec3<Scalar64>*)(tree.Bodies + i), tree.Bodies[i][3], default);
            }
        });
        (double share, double before) = (Share, double.PositiveInfinity);
        for (int attempt = 0; ; attempt++)
        {
            bool isSingle = attempt == 0 && FitsFloats();
            Pass(isSingle).Run(isPotential: false, share, accelerations.Data, attempt == 0 ? Work : 0);
            sample.Replace(Weakest(accelerations.Data), accelerations.Data, tree.SlotAt);
            double error = sample.Error(accelerations.Data, tree.SlotAt, SampleShare * tolerance, leastRounds: 4);
            bool isFinite = double.IsFinite(accelerations.MaxAbs());
            if (isFinite ? !(error > SampleShare * tolerance) : !isSingle)
            {
                return;
            }

            // What a stricter sum does not lessen is rounding.
            if (attempt == 4 || (attempt > 2 && error > before / 2))
            {
                WarnOnce(error);
                return;
            }

            share *= isFinite ? Math.Max(SampleShare * tolerance / error / 4, 1e-3) : 1;
            before = isSingle ? before : error;
        }
    }

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials)
    {
        for (int attempt = 0; attempt < 2 && Prepare(positions, potentials); attempt++)
        {
            Pass(attempt == 0 && FitsFloats()).Run(isPotential: true, Share, potentials.Data, attempt == 0 ? Work : 0);
            if (double.IsFinite(potentials.MaxAbs()))
            {
                return;
            }
        }
    }

    public override void SumScales(DeviceArray positions, DeviceArray scales) =>
        (coarse ??= new TreeField<T, TReal, OnePart>(workspace, particles)).SumScales(positions, scales);

    /// <summary>Two floats hold a place to 48 bits, which must also do for a small leaf's closest pairs.</summary>
    private bool FitsFloats() => tolerance >= LeastInFloats && tree.Leaves.All(leaf => leaf.Count < 8 ||
        Math.Sqrt(leaf.Gap2(tree.Middle)) < 1e11 * tolerance * Math.Max(leaf.Radius, Math.Sqrt(particles.Softening2)));

    /// <summary>
    /// The bodies whose force is by chance far below their leaf's. They would make up most of the error.
    /// </summary>
    private IEnumerable<int> Weakest(double* accelerations)
    {
        const int Round = ForceSample<T, TReal, OnePart>.Round;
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
        return true;
    }

    private void WarnOnce(double error)
    {
        workspace.Warn(hasWarned ? null
            : Invariant($"the multipole method's forces are off by about {error:0.0e0} of their size, and may miss ") +
                Invariant($"tol = {tolerance:0e0}, since the pulls cancel almost wholly; use method='direct'"));
        hasWarned = true;
    }
}
