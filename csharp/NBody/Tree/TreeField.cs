using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Sums gravity by the tree code of Barnes and Hut (1986), with quadrupoles. The sources are sorted into a
/// <see cref="Tree"/>, and a node of it acts as a whole where its radius over its distance is below the opening angle,
/// theta. Neighbouring targets walk the tree together (Barnes, 1990), which <see cref="GroupSum{T, TReal, TParts}"/>
/// does for one group at a time. Tracers have a tree of their own, which serves only to form their groups.
/// </summary>
/// <remarks>
/// Where pulls cancel, as on a ring, the cells' errors do not. So every sum of forces is checked on a sample, and taken
/// again with a smaller angle if need be. The check depends on the present state alone, so a run that is continued
/// gives the same bits as an unbroken run.
/// </remarks>
internal sealed unsafe class TreeField<T, TReal, TParts> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    // The manual promises about this RMS relative error at the default opening angle.
    private const double UsualError = 1e-3;

    // No smaller error than these is promised, since the rounding of the sums could be mistaken for it.
    private const double LeastErrorInFloats = 1e-4, LeastErrorInDoubles = 1e-6;

    // A sample has its own scatter, so it may exceed the promised error by this factor. A smaller factor would have
    // ordinary sums taken twice. It was chosen by trial.
    private const double SampleMargin = 1.25;

    // The angle shrinks at most to this share of the given one, where a sum costs up to a few hundred times as much.
    private const double LeastShareOfAngle = 1.0 / 8;

    // Cells are summed in floats only if every mass is above this share of the heaviest, so that no moment underflows,
    // and if the angle is at least this, so that a cell's own error hides the rounding. Both were chosen by trial.
    private const double LightestMassForFloats = 1e-15, LeastAngleForFloats = 0.1;

    // One task copies this many bodies, which is enough to outweigh the cost of starting it.
    private const int BodiesPerCopyTask = 4096;

    private readonly Workspace workspace;
    private readonly Particles particles;
    private readonly Tree sources, tracers;

    // These are all bodies in their trees' order, with the sources first.
    private readonly Planes<T, TReal> bodies;
    private readonly PairKernels<T, TReal, TParts> kernels;
    private readonly ForceSample<T, TReal, TParts> sample;

    // Each thread makes its own when it first needs one.
    private readonly GroupSum<T, TReal, TParts>?[] groupSums;
    private readonly bool massesFitFloats = true;

    // This is the opening angle of the latest sum, which may be smaller than the given one.
    private double theta;
    private bool hasWarned;

    public TreeField(Workspace workspace, Particles particles)
    {
        this.workspace = workspace;
        this.particles = particles;
        theta = GivenTheta;
        sources = new(workspace, particles, ..particles.Sources, GroupSum<T, TReal, TParts>.LeafSize, hasMass: true);
        tracers = new(workspace, particles, particles.Sources.., Tree.GroupSize);
        bodies = Planes<T, TReal>.Alloc(workspace.Arena, particles.Count, TParts.HasLows);
        kernels = new(workspace.Arena, particles.Softening2, Tree.GroupSize);
        sample = new(workspace, particles, bodies, kernels);
        groupSums = new GroupSum<T, TReal, TParts>[workspace.Team.Size];
        for (int slot = 0; slot < particles.Sources; slot++)
        {
            massesFitFloats &= particles.Masses[slot] > LightestMassForFloats;
        }
    }

    public override double PairNoise => NoiseOf<T>();

    public override bool IsTree => true;

    private double GivenTheta => particles.Settings.Theta;

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations)
    {
        double promised = PromisedError(GivenTheta);
        double limit = SampleMargin * promised;
        double leastTheta = LeastShareOfAngle * GivenTheta;
        theta = GivenTheta;
        while (true)
        {
            // An angle of zero gives the direct sum, which needs no check.
            bool hasWalked = TrySum<Acceleration>(positions, particles.ScaledG, accelerations, sources, tracers);
            if (!hasWalked || theta == 0)
            {
                return;
            }

            // The error is NaN if some forces are not finite, which the caller reports.
            double error = sample.Error<Acceleration>(accelerations.Data, particles.ScaledG, SlotAt, limit);
            if (!(error > limit))
            {
                return;
            }

            if (theta <= leastTheta)
            {
                WarnOnce(error);
                return;
            }

            // The error falls about as the cube of the angle. The next attempt aims at half the promised error.
            theta = Math.Max(theta * Math.Cbrt(promised / 2 / error), leastTheta);
        }
    }

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials)
    {
        theta = GivenTheta;
        TrySum<Potential>(positions, weight: 1, potentials, sources);
    }

    public override void SumOwnPotentials(DeviceArray positions, DeviceArray potentials)
    {
        theta = GivenTheta;
        TrySum<Potential>(positions, weight: 1, potentials, sources, tracers);
    }

    /// <summary>The opening angle stays that of the last forces, since the scales include their error.</summary>
    public override void SumScales(DeviceArray positions, DeviceArray scales) =>
        TrySum<Scales>(positions, weight: 1, scales, sources, tracers);

    /// <summary>
    /// The RMS relative error that is usual at an opening angle. The first term left out goes as the cube of the angle.
    /// Above the default angle the later terms matter too, and the steeper power for that range was chosen by trial.
    /// </summary>
    private static double PromisedError(double angle)
    {
        const double PowerBelowUsual = 3, PowerAboveUsual = 5;
        double ratio = angle / GravitySettings.UsualTheta;
        double error = UsualError * Math.Pow(ratio, ratio > 1 ? PowerAboveUsual : PowerBelowUsual);
        return Math.Max(error, T.IsSingle ? LeastErrorInFloats : LeastErrorInDoubles);
    }

    /// <summary>A body's slot among the particles, from its place in the trees' order.</summary>
    private int SlotAt(int index) =>
        (int)(index < sources.Count ? sources.Bodies[index] : tracers.Bodies[index - sources.Count]).Slot;

    /// <summary>
    /// Builds some trees, of which the first is that of the sources, and writes the sums on their bodies. It returns
    /// false if there is no tree to walk. The sums are then zero if there is no mass, and otherwise not all finite.
    /// </summary>
    private bool TrySum<TInteraction>(DeviceArray positions, double weight, DeviceArray sums, params Tree[] trees)
        where TInteraction : struct, IInteraction
    {
        if (particles.Sources == 0)
        {
            sums.Clear();
            return false;
        }

        if (!double.IsFinite(positions.MaxAbs()))
        {
            // No box would hold these bodies, and the walk would visit all pairs.
            sums.CopyFrom(positions);
            return false;
        }

        Vec3<Scalar64> centre = Centre.Of(particles, positions.Data);
        foreach (Tree tree in trees)
        {
            tree.HasLows = Lows is not null;
            tree.Build(positions.Data, theta);
            CopyBodies(tree, centre);
            if (tree == tracers || !particles.OnlyTracers)
            {
                SumOnGroups<TInteraction>(tree, weight, sums.Data);
            }
        }

        return true;
    }

    /// <summary>Copies a tree's bodies, in its order, to the planes that the kernels read.</summary>
    private void CopyBodies(Tree tree, Vec3<Scalar64> centre)
    {
        int offset = tree == sources ? 0 : sources.Count;
        workspace.Team.ForBlocks(tree.Count, BodiesPerCopyTask, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                int slot = (int)tree.Bodies[i].Slot;
                bodies.Set(offset + i, tree.Bodies[i].Position, particles.Masses[slot], centre);
                if (TParts.HasLows && Lows is not null)
                {
                    bodies.SetLow(offset + i, Lows.Data + slot, particles.Stride);
                }
            }
        });
    }

    private void SumOnGroups<TInteraction>(Tree tree, double weight, double* sums)
        where TInteraction : struct, IInteraction
    {
        bool allowsFloats = massesFitFloats && theta >= LeastAngleForFloats;

        // A sum that is taken again with a smaller angle adds nothing more to the progress.
        double work = theta == GivenTheta ? Work * tree.Count / (particles.Count - particles.FirstWanted) : 0;

        // Each task takes the groups that begin within one run of bodies.
        int tasks = (tree.Count + Tree.GroupSize - 1) / Tree.GroupSize;
        workspace.Team.For(tasks, SumTask, work);

        void SumTask(int task, int member)
        {
            groupSums[member] ??= new(workspace, particles, sources, bodies, kernels);
            int end = Math.Min((task + 1) * Tree.GroupSize, tree.Count);
            for (int i = task * Tree.GroupSize; i < end; i++)
            {
                if (tree.Groups[i] != 0)
                {
                    groupSums[member]!.Run<TInteraction>(tree, tree.Groups[i], allowsFloats, weight, sums);
                }
            }
        }
    }

    private void WarnOnce(double error)
    {
        if (!hasWarned)
        {
            hasWarned = true;
            workspace.Warn(Invariant($"the tree's forces are off by about {error:0.0e0} of their size, since the ") +
                "pulls cancel almost wholly; use method='direct' in double precision, or a smaller theta");
        }
    }
}
