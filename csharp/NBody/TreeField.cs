using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Barnes and Hut's method. Neighbouring bodies walk the tree as a group, and share its lists as the lanes of the
/// SIMD kernels. Tracers have a tree of their own, which only forms their groups.
/// </summary>
internal sealed unsafe class TreeField<T, TReal> : Field
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // Short sums keep the rounding errors small where pulls cancel.
    private const int NearBatch = 128;

    private readonly Workspace workspace;
    private readonly Cluster cluster;
    private readonly Tree sources, tracers;
    private readonly Planes<T, TReal> bodies;
    private readonly PairKernels<T, TReal> kernels;
    private readonly Member?[] members;

    // A cell's own error is far above a float's, so its terms are taken in floats wherever they are in range.
    private readonly bool cellsMayBeSingle;

    public TreeField(Workspace workspace, Cluster cluster)
    {
        (this.workspace, this.cluster) = (workspace, cluster);
        sources = new(workspace, cluster, pulls: true, LeafSize);
        tracers = new(workspace, cluster, pulls: false, Tree.GroupSize);
        bodies = Planes<T, TReal>.Take(workspace.Arena, cluster.Count);
        kernels = new(workspace.Arena, cluster.Softening2, Tree.GroupSize);
        members = new Member[workspace.Team.Size];
        cellsMayBeSingle = cluster.Settings.Theta >= 0.1;
        for (int slot = 0; slot < cluster.Sources; slot++)
        {
            cellsMayBeSingle &= cluster.Masses[slot] > 1e-15;
        }
    }

    // A cache line of each plane. Pairs in single precision are cheap enough for twice the bodies.
    private static int LeafSize => 64 / sizeof(TReal);

    public override void Accelerate(DeviceArray positions, DeviceArray accelerations) =>
        Sum<Pull>(positions, cluster.Strength, accelerations, sources, tracers);

    public override void Sound(DeviceArray positions, DeviceArray depths) => Sum<Depth>(positions, 1, depths, sources);

    private void Sum<TLaw>(DeviceArray positions, double weight, DeviceArray sums, params Tree[] trees)
        where TLaw : struct, ILaw
    {
        if (cluster.Sources == 0)
        {
            sums.Clear();
            return;
        }

        if (!double.IsFinite(positions.Largest()))
        {
            // No box would hold these bodies, and the walk would visit all pairs.
            sums.CopyFrom(positions);
            return;
        }

        Vec3<Scalar64> centre = Centre.Of(cluster, HostArray.Of(positions));
        foreach (Tree tree in trees)
        {
            int offset = tree == sources ? 0 : sources.Count;
            tree.Build(HostArray.Of(positions));
            workspace.Team.ForBlocks(tree.Count, 4096, (first, end) =>
            {
                for (Sorted* body = tree.Bodies + first; body < tree.Bodies + end; body++)
                {
                    double mass = cluster.Masses[(int)body->Slot];
                    bodies.Set(offset + (nint)(body - tree.Bodies), *(Vec3<Scalar64>*)body, mass, centre);
                }
            });
            workspace.Team.For((tree.Count + Tree.GroupSize - 1) / Tree.GroupSize, (item, member) =>
            {
                for (int i = item * Tree.GroupSize; i < Math.Min((item + 1) * Tree.GroupSize, tree.Count); i++)
                {
                    if (tree.Groups[i] != 0)
                    {
                        SumOnGroup<TLaw>(members[member] ??= new(this), tree, tree.Groups[i], weight, sums);
                    }
                }
            }, Work * tree.Count / cluster.Count);
        }
    }

    private void SumOnGroup<TLaw>(Member member, Tree tree, int group, double weight, DeviceArray sums)
        where TLaw : struct, ILaw
    {
        (int first, int count) = (tree.Branches[group].First, tree.Branches[group].Count);
        Sorted* targets = tree.Bodies + first;
        Box box = Box.Of(targets, count);
        member.Walk.Run(box, tree == sources ? group : 0);
        new Span<double>(member.Total, 3 * Tree.GroupSize).Clear();
        AddCells<TLaw>(member, box, targets, count);

        Planes<T, TReal> lanes = bodies.From(tree == sources ? first : sources.Count + first);
        if (tree == sources)
        {
            AddBodies<TLaw>(member, lanes, count, lanes, count, own: true);
        }

        for (int leaf = 0; leaf < member.Walk.LeafCount;)
        {
            int gathered = GatherLeaves(member, ref leaf);
            AddBodies<TLaw>(member, lanes, count, member.Near, gathered, own: false);
        }

        double* planes = HostArray.Of(sums);
        for (int i = 0; i < count; i++)
        {
            for (int axis = 0; axis < 3; axis++)
            {
                planes[(axis * cluster.Stride) + (int)targets[i].Slot] =
                    weight * member.Total[(axis * Tree.GroupSize) + i];
            }
        }
    }

    private void AddCells<TLaw>(Member member, in Box box, Sorted* targets, int count)
        where TLaw : struct, ILaw
    {
        Vector256<double> sides = (box.High - box.Low).WithElement(3, 0), centre = box.Low + (sides / 2);
        Vector256<double> toRoot = (Vector256.Load((double*)(sources.Nodes + 1)) - centre).WithElement(3, 0);
        double size2 = Vector256.Dot(sides, sides);
        double far2 = size2 + Vector256.Dot(toRoot, toRoot) + Math.Max(sources.Nodes[1].Reach2, 0) + cluster.Softening2;

        // Floats must hold the fifth power of a cell's distance, and resolve that distance across the group. The
        // choice depends on ratios alone, so a run that is continued in other units makes the same.
        bool single = cellsMayBeSingle && member.Walk.Nearest2 > Math.Max(1e-14 * far2, 1e-5 * size2);
        Lens lens = new(centre, single && far2 is > 1e-200 and < 1e200 ? Math.ScaleB(1, -(Math.ILogB(far2) >> 1)) : 1);
        (single ? member.SingleCells : member.DoubleCells).Add<TLaw>(member.Walk, targets, count, lens, member.Total);
    }

    private void AddBodies<TLaw>(
        Member member, Planes<T, TReal> targets, int count, Planes<T, TReal> near, int nearCount, bool own)
        where TLaw : struct, ILaw
    {
        new Span<TReal>(member.Sums, 3 * Tree.GroupSize).Clear();
        kernels.OneWay<TLaw>(targets, count, near, nearCount, own, member.Sums);
        Widening.Add<T, TReal>(member.Sums, count, 1, member.Total, Tree.GroupSize);
    }

    /// <summary>Copies each leaf as if it were full, and lets the next overwrite what is too much.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int GatherLeaves(Member member, ref int leaf)
    {
        (Planes<T, TReal> from, Planes<T, TReal> to, int count) = (bodies, member.Near, 0);
        for (; leaf < member.Walk.LeafCount && count + LeafSize <= NearBatch; leaf++)
        {
            Branch* branch = sources.Branches + member.Walk.Leaves[leaf];
            for (int plane = 0; plane < Planes<T, TReal>.Count; plane++)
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
    private sealed class Member(TreeField<T, TReal> owner)
    {
        public readonly TreeWalk Walk = new(owner.workspace.Arena, owner.sources);
        public readonly Planes<T, TReal> Near = Planes<T, TReal>.Take(owner.workspace.Arena, NearBatch);
        public readonly Vec3<T>* Sums = owner.workspace.Arena.Take<Vec3<T>>(Tree.GroupSize / T.Count);
        public readonly double* Total = owner.workspace.Arena.Take<double>(3 * Tree.GroupSize);
        public readonly CellKernel SingleCells =
            CellKernel.Of<float>(owner.workspace, owner.sources, owner.cluster.Softening2);

        public readonly CellKernel DoubleCells =
            CellKernel.Of<double>(owner.workspace, owner.sources, owner.cluster.Softening2);
    }
}
