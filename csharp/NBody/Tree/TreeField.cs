using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// The tree code of Barnes and Hut (1986), with quadrupoles. Neighbouring bodies walk the tree as a group (Barnes,
/// 1990), and share its lists as the lanes of the SIMD kernels. Tracers have a tree of their own, which only forms
/// their groups.
/// </summary>
/// <remarks>
/// Where pulls cancel, as on a ring, the cells' errors do not. So every sum of forces is checked on a sample, and taken
/// again with a smaller opening angle if need be. That depends on the state alone, so a run can still be continued.
/// </remarks>
internal sealed unsafe class TreeField<T, TReal, TParts> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    // Short sums keep the rounding errors small where pulls cancel.
    private const int NearBatch = 128;

    // The opening angle shrinks to this share at the most, where a sum costs up to a few hundred times as much.
    private const double Tightest = 1.0 / 8;

    // The sample's own scatter, which must not make an ordinary sum be taken twice.
    private const double Leeway = 1.25;

    private readonly Workspace workspace;
    private readonly Particles particles;
    private readonly Tree sources, tracers;
    private readonly Planes<T, TReal> bodies;
    private readonly PairKernels<T, TReal, TParts> kernels;
    private readonly ForceSample<T, TReal, TParts> sample;
    private readonly ThreadScratch?[] scratches;

    // A cell's own error is far above a float's, so its terms are taken in floats wherever they are in range.
    private readonly bool massesFitFloats = true;
    private double theta;
    private bool hasWarned;

    public TreeField(Workspace workspace, Particles particles)
    {
        (this.workspace, this.particles, theta) = (workspace, particles, particles.Settings.Theta);
        sources = new(workspace, particles, ..particles.Sources, LeafSize, hasMass: true);
        tracers = new(workspace, particles, particles.Sources.., Tree.GroupSize);
        bodies = Planes<T, TReal>.Alloc(workspace.Arena, particles.Count, TParts.HasLows);
        kernels = new(workspace.Arena, particles.Softening2, Tree.GroupSize);
        sample = new(workspace, particles, bodies, kernels);
        scratches = new ThreadScratch[workspace.Team.Size];
        for (int slot = 0; slot < particles.Sources; slot++)
        {
            massesFitFloats &= particles.Masses[slot] > 1e-15;
        }
    }

    public override double PairNoise => NoiseOf<T>();

    public override bool IsTree => true;

    // A cache line of each plane. Pairs in single precision are cheap enough for twice the bodies.
    private static int LeafSize => 64 / sizeof(TReal);

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations)
    {
        // The RMS relative error that is promised; below the floor, rounding would be taken for it.
        double given = theta = particles.Settings.Theta, ratio = given / GravitySettings.UsualTheta;
        double promised = Math.Max(1e-3 * Math.Pow(ratio, ratio > 1 ? 5 : 3), T.IsSingle ? 1e-4 : 1e-6);
        while (TrySum<Acceleration>(positions, particles.ScaledG, accelerations, sources, tracers) && theta > 0)
        {
            double error = sample.Error<Acceleration>(accelerations.Data, particles.ScaledG, SlotAt, Leeway * promised);
            if (!(error > Leeway * promised))
            {
                return;
            }

            if (theta <= Tightest * given)
            {
                WarnOnce(error);
                return;
            }

            theta = Math.Max(theta * Math.Cbrt(promised / 2 / error), Tightest * given);
        }
    }

    public override void SumPotentials(DeviceArray positions, DeviceArray potentials)
    {
        theta = particles.Settings.Theta;
        TrySum<Potential>(positions, 1, potentials, sources);
    }

    public override void SumOwnPotentials(DeviceArray positions, DeviceArray potentials)
    {
        theta = particles.Settings.Theta;
        TrySum<Potential>(positions, 1, potentials, sources, tracers);
    }

    /// <summary>At the opening angle of the last forces.</summary>
    public override void SumScales(DeviceArray positions, DeviceArray scales) =>
        TrySum<Scales>(positions, 1, scales, sources, tracers);

    private int SlotAt(int index) =>
        (int)(index < sources.Count ? sources.Bodies[index] : tracers.Bodies[index - sources.Count]).Slot;

    private void WarnOnce(double error)
    {
        if (!hasWarned)
        {
            hasWarned = true;
            workspace.Warn(Invariant($"the tree's forces are off by about {error:0.0e0} of their size, since the ") +
                "pulls cancel almost wholly; use method='direct' in double precision, or a smaller theta");
        }
    }

    /// <summary>False if there was no tree to walk.</summary>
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
            int offset = tree == sources ? 0 : sources.Count;
            tree.HasLows = Lows is not null;
            tree.Build(positions.Data, theta);
            workspace.Team.ForBlocks(tree.Count, 4096, (first, end) =>
            {
                for (SortedBody* body = tree.Bodies + first; body < tree.Bodies + end; body++)
                {
                    (nint index, int slot) = (offset + (nint)(body - tree.Bodies), (int)body->Slot);
                    bodies.Set(index, *(Vec3<Scalar64>*)body, particles.Masses[slot], centre);
                    if (TParts.HasLows && Lows is not null)
                    {
                        bodies.SetLow(index, Lows.Data + slot, particles.Stride);
                    }
                }
            });
            int wanted = tree == sources && particles.OnlyTracers ? 0 : tree.Count;
            workspace.Team.For((wanted + Tree.GroupSize - 1) / Tree.GroupSize, (item, member) =>
            {
                for (int i = item * Tree.GroupSize; i < Math.Min((item + 1) * Tree.GroupSize, tree.Count); i++)
                {
                    if (tree.Groups[i] != 0)
                    {
                        SumOnGroup<TInteraction>(scratches[member] ??= new(this), tree, tree.Groups[i], weight, sums);
                    }
                }
            }, theta == particles.Settings.Theta ? Work * wanted / (particles.Count - particles.FirstWanted) : 0);
        }

        return true;
    }

    private void SumOnGroup<TInteraction>(ThreadScratch scratch, Tree tree, int group, double weight, DeviceArray sums)
        where TInteraction : struct, IInteraction
    {
        (int first, int count) = (tree.Branches[group].First, tree.Branches[group].Count);
        SortedBody* targets = tree.Bodies + first;
        Box box = Box.Of(targets, count);
        scratch.Walk.Run(box, tree == sources ? group : 0);
        new Span<double>(scratch.Total, 3 * Tree.GroupSize).Clear();
        AddCells<TInteraction>(scratch, box, targets, count);

        Planes<T, TReal> lanes = bodies.From(tree == sources ? first : sources.Count + first);
        if (tree == sources)
        {
            AddBodies<TInteraction>(scratch, lanes, count, lanes, count, own: true);
        }

        for (int leaf = 0; leaf < scratch.Walk.LeafCount;)
        {
            int gathered = GatherLeaves(scratch, ref leaf);
            AddBodies<TInteraction>(scratch, lanes, count, scratch.Near, gathered, own: false);
        }

        double* planes = sums.Data;
        for (int i = 0; i < count; i++)
        {
            for (int axis = 0; axis < 3; axis++)
            {
                planes[(axis * particles.Stride) + (int)targets[i].Slot] =
                    weight * scratch.Total[(axis * Tree.GroupSize) + i];
            }
        }
    }

    private void AddCells<TInteraction>(ThreadScratch scratch, in Box box, SortedBody* targets, int count)
        where TInteraction : struct, IInteraction
    {
        Vector256<double> sides = (box.High - box.Low).WithElement(3, 0), centre = box.Low + (sides / 2);
        Vector256<double> toRoot = (Vector256.Load((double*)(sources.Nodes + 1)) - centre).WithElement(3, 0);
        double size2 = Vector256.Dot(sides, sides);
        double far2 =
            size2 + Vector256.Dot(toRoot, toRoot) + Math.Max(sources.Nodes[1].OpeningRadius2, 0) + particles.Softening2;

        // Floats must hold the fifth power of a cell's distance, and resolve that distance across the group. The
        // choice depends on ratios alone, so a run that is continued in other units makes the same.
        bool single = massesFitFloats && theta >= 0.1 && scratch.Walk.Nearest2 > Math.Max(1e-14 * far2, 1e-5 * size2);
        LocalFrame frame =
            new(centre, single && far2 is > 1e-200 and < 1e200 ? Math.ScaleB(1, -(Math.ILogB(far2) >> 1)) : 1);
        (single ? scratch.SingleCells : scratch.DoubleCells).Add<TInteraction>(
            scratch.Walk, targets, count, frame, scratch.Total);
    }

    private void AddBodies<TInteraction>(
        ThreadScratch scratch, Planes<T, TReal> targets, int count, Planes<T, TReal> near, int nearCount, bool own)
        where TInteraction : struct, IInteraction
    {
        new Span<TReal>(scratch.Sums, 3 * Tree.GroupSize).Clear();
        kernels.SumOneWay<TInteraction>(targets, count, near, nearCount, own, scratch.Sums);
        Widening.Add<T, TReal>(scratch.Sums, count, new(1, 1, 1), scratch.Total, Tree.GroupSize);
    }

    /// <summary>Copies each leaf as if it were full, and lets the next overwrite what is too much.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int GatherLeaves(ThreadScratch scratch, ref int leaf)
    {
        (Planes<T, TReal> from, Planes<T, TReal> to, int count) = (bodies, scratch.Near, 0);
        for (; leaf < scratch.Walk.LeafCount && count + LeafSize <= NearBatch; leaf++)
        {
            Branch* branch = sources.Branches + scratch.Walk.Leaves[leaf];
            for (int plane = 0; plane < Planes<T, TReal>.PlaneCount(TParts.HasLows); plane++)
            {
                Unsafe.CopyBlockUnaligned(
                    to.Data + (plane * to.Stride) + count,
                    from.Data + (plane * from.Stride) + branch->First,
                    (uint)(LeafSize * sizeof(TReal)));
            }

            count += branch->Count;
        }

        return count;
    }

    /// <summary>One thread's buffers.</summary>
    private sealed class ThreadScratch(TreeField<T, TReal, TParts> owner)
    {
        public readonly TreeWalk Walk = new(owner.workspace.Arena, owner.sources);
        public readonly Planes<T, TReal> Near =
            Planes<T, TReal>.Alloc(owner.workspace.Arena, NearBatch, TParts.HasLows);
        public readonly Vec3<T>* Sums = owner.workspace.Arena.Alloc<Vec3<T>>(Tree.GroupSize / T.Count);
        public readonly double* Total = owner.workspace.Arena.Alloc<double>(3 * Tree.GroupSize);
        public readonly CellKernel SingleCells =
            CellKernel.Of<float>(owner.workspace, owner.sources, owner.particles.Softening2);

        public readonly CellKernel DoubleCells =
            CellKernel.Of<double>(owner.workspace, owner.sources, owner.particles.Softening2);
    }
}
