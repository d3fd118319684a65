using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Computes the tree's sums on one group of neighbouring targets. A <see cref="TreeWalk"/> lists what acts on the
/// group. The distant cells then act through their moments, and the group's own bodies and those of the near leaves act
/// one by one. Each thread has its own instance, which holds its buffers.
/// </summary>
/// <param name="workspace">Gives the memory and the width of the vectors.</param>
/// <param name="particles">Gives the softening and the layout of the results.</param>
/// <param name="sources">The tree of the sources.</param>
/// <param name="bodies">All bodies in their trees' order, with the sources first.</param>
/// <param name="kernels">These must be able to sum a whole group on itself.</param>
internal sealed unsafe class GroupSum<T, TReal, TParts>(
    Workspace workspace, Particles particles, Tree sources, Planes<T, TReal> bodies,
    PairKernels<T, TReal, TParts> kernels)
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    // Near bodies are summed this many at a time. Shorter sums round less where pulls cancel, but cost more to add up.
    // The number was chosen by trial.
    private const int NearBatchSize = 128;

    // A cell's term has the fifth power of 1/r, which a float can hold only while r is above about 1e-7 of the frame's
    // unit. This is the square of that share.
    private const double LeastShareOfReach2 = 1e-14;

    // Floats round a target's position by about 1e-7 of the group's size. If the square of a cell's distance is above
    // this share of the square of that size, the rounding is at most some 3e-5 of the distance.
    private const double LeastShareOfGroupSize2 = 1e-5;

    // The frame is scaled only while the square of its reach lies in this range, where the scale's cube is finite.
    private const double LeastReach2 = 1e-200, MostReach2 = 1e200;

    private readonly TreeWalk walk = new(workspace.Arena, sources);
    private readonly CellKernel cellsInFloats = CellKernel.Of<float>(workspace, sources, particles.Softening2);
    private readonly CellKernel cellsInDoubles = CellKernel.Of<double>(workspace, sources, particles.Softening2);
    private readonly Planes<T, TReal> nearBatch =
        Planes<T, TReal>.Alloc(workspace.Arena, NearBatchSize, TParts.HasLows);

    // The kernels' sums over one batch are added to the group's totals, which are three planes of doubles.
    private readonly Vec3<T>* batchSums = workspace.Arena.Alloc<Vec3<T>>(Tree.GroupSize / T.Count);
    private readonly double* totals = workspace.Arena.Alloc<double>(3 * Tree.GroupSize);

    /// <summary>
    /// The most bodies that a leaf of the sources may have, which is one cache line of each plane. That is twice as
    /// many floats as doubles, and pairs of floats are indeed about twice as cheap.
    /// </summary>
    public static int LeafSize
    {
        [MethodImpl(AggressiveInlining)]
        get => Planes<T, TReal>.PerCacheLine;
    }

    /// <summary>Writes the sums on the bodies of one group.</summary>
    /// <param name="tree">The tree that holds the group, which is that of the sources or that of the tracers.</param>
    /// <param name="group">The group's node in that tree.</param>
    /// <param name="allowsFloats">Whether the cells may be summed in floats, where their distances allow it.</param>
    /// <param name="weight">A factor for the sums.</param>
    /// <param name="sums">The sums of all bodies, in the particles' planes.</param>
    public void Run<TInteraction>(Tree tree, int group, bool allowsFloats, double weight, double* sums)
        where TInteraction : struct, IInteraction
    {
        bool areSources = tree == sources;
        int first = tree.Branches[group].First;
        int count = tree.Branches[group].Count;
        SortedBody* targets = tree.Bodies + first;
        Box box = Box.Of(targets, count);
        walk.Run(box, areSources ? group : 0);
        new Span<double>(totals, 3 * Tree.GroupSize).Clear();
        AddCells<TInteraction>(box, targets, count, allowsFloats);

        Planes<T, TReal> targetPlanes = bodies.From(areSources ? first : sources.Count + first);
        if (areSources)
        {
            AddBodies<TInteraction>(targetPlanes, count, targetPlanes, count, isOwnSet: true);
        }

        int nextLeaf = 0;
        while (nextLeaf < walk.LeafCount)
        {
            int nearCount = FillNearBatch(ref nextLeaf);
            AddBodies<TInteraction>(targetPlanes, count, nearBatch, nearCount, isOwnSet: false);
        }

        WriteTotals(targets, count, weight, sums);
    }

    /// <summary>
    /// Adds the listed cells. A cell's own error is far above a float's rounding, so floats are used wherever they have
    /// the range, whatever precision the pairs have.
    /// </summary>
    private void AddCells<TInteraction>(in Box box, SortedBody* targets, int count, bool allowsFloats)
        where TInteraction : struct, IInteraction
    {
        Vector256<double> sides = (box.High - box.Low).WithElement(3, 0);
        Vector256<double> centre = box.Low + (sides / 2);
        double size2 = Vector256.Dot(sides, sides);

        // The reach is roughly the largest softened distance between a target and a cell.
        Node* root = sources.Nodes + Tree.Root;
        Vector256<double> toRoot = (Vector256.Load((double*)root) - centre).WithElement(3, 0);
        double rootRadius2 = Math.Max(root->OpeningRadius2, 0);
        double reach2 = size2 + Vector256.Dot(toRoot, toRoot) + rootRadius2 + particles.Softening2;

        // The choice depends on ratios alone, so a run that is continued in other units makes the same choice.
        bool usesFloats =
            allowsFloats && walk.Nearest2 > Math.Max(LeastShareOfReach2 * reach2, LeastShareOfGroupSize2 * size2);

        // The scale is a power of two near 1/reach.
        bool isScaled = usesFloats && reach2 is > LeastReach2 and < MostReach2;
        LocalFrame frame = new(centre, isScaled ? Math.ScaleB(1, -(Math.ILogB(reach2) >> 1)) : 1);
        CellKernel kernel = usesFloats ? cellsInFloats : cellsInDoubles;
        kernel.Add<TInteraction>(walk, targets, count, frame, totals);
    }

    private void AddBodies<TInteraction>(
        Planes<T, TReal> targets, int count, Planes<T, TReal> near, int nearCount, bool isOwnSet)
        where TInteraction : struct, IInteraction
    {
        new Span<TReal>(batchSums, 3 * Tree.GroupSize).Clear();
        kernels.SumOneWay<TInteraction>(targets, count, near, nearCount, isOwnSet, batchSums);
        Widening.Add<T, TReal>(batchSums, count, new(1, 1, 1), totals, Tree.GroupSize);
    }

    /// <summary>Copies listed leaves into the batch while they fit, and returns how many bodies it then has.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int FillNearBatch(ref int nextLeaf)
    {
        Planes<T, TReal> from = bodies, to = nearBatch;
        int count = 0;
        while (nextLeaf < walk.LeafCount && count + LeafSize <= NearBatchSize)
        {
            // A copy of fixed length is fastest. So each leaf is copied as if full, and the next overwrites the excess.
            Branch* leaf = sources.Branches + walk.Leaves[nextLeaf];
            for (int plane = 0; plane < Planes<T, TReal>.PlaneCount(TParts.HasLows); plane++)
            {
                Unsafe.CopyBlockUnaligned(
                    to.Data + (plane * to.Stride) + count,
                    from.Data + (plane * from.Stride) + leaf->First,
                    (uint)(LeafSize * sizeof(TReal)));
            }

            count += leaf->Count;
            nextLeaf++;
        }

        return count;
    }

    private void WriteTotals(SortedBody* targets, int count, double weight, double* sums)
    {
        for (int i = 0; i < count; i++)
        {
            int slot = (int)targets[i].Slot;
            for (int axis = 0; axis < 3; axis++)
            {
                sums[(axis * particles.Stride) + slot] = weight * totals[(axis * Tree.GroupSize) + i];
            }
        }
    }
}
