using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>From the multipoles to the sums at each body, in one precision.</summary>
internal abstract unsafe class DownwardPass
{
    public static DownwardPass Of<TReal>(Workspace workspace, Particles particles, Multipoles multipoles)
        where TReal : unmanaged, IFloatingPoint<TReal> =>
        Simd.Select<TReal, DownwardPass>(workspace.VectorBits, new Factory(workspace, particles, multipoles));

    /// <param name="isPotential">Or else the accelerations.</param>
    /// <param name="share">The estimated error that an interaction may have, over the acceleration.</param>
    /// <param name="sums">In the particles' planes.</param>
    /// <param name="work">What it adds to the progress.</param>
    public abstract void Run(bool isPotential, double share, double* sums, double work);

    private sealed class Factory(Workspace workspace, Particles particles, Multipoles multipoles)
        : ISimdFactory<DownwardPass>
    {
        public DownwardPass Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => T.IsSingle
            ? new DownwardPass<T, TReal, TwoParts>(workspace, particles, multipoles)
            : new DownwardPass<T, TReal, OnePart>(workspace, particles, multipoles);
    }
}

/// <summary>
/// A target cell takes what it can of its parent's sources, so each sum has one order for any threads.
/// </summary>
internal sealed unsafe class DownwardPass<T, TReal, TParts>(
    Workspace workspace, Particles particles, Multipoles multipoles) : DownwardPass
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    private const int LeafSize = CellTree.LeafSize;

    // A cell of up to so many bodies is finished by one thread. Short sums of floats are widened after so many sources.
    private const int TaskSize = 2048, Stretch = 256;

    private readonly CellTree tree = multipoles.Tree;
    private readonly Expansion expansion = multipoles.Expansion;
    private readonly Planes<T, TReal> bodies = Planes<T, TReal>.Alloc(workspace.Arena, particles.Count, TParts.HasLows);
    private readonly PairKernels<T, TReal, TParts> kernels = new(workspace.Arena, particles.Softening2, LeafSize);
    private readonly Scratch?[] scratches = new Scratch[workspace.Team.Size];
    private TReal* rows;
    private (bool IsPotential, double Share) asked;
    private double* sums;

    public override void Run(bool isPotential, double share, double* sums, double work)
    {
        asked = (isPotential, share);
        this.sums = sums;
        rows = T.IsSingle ? (TReal*)multipoles.Narrowed() : (TReal*)multipoles.Rows;
        Vector256<double> middle = tree.Middle;
        workspace.Team.ForBlocks(particles.Count, 4096, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                Vec3<Scalar64> centre = new(middle[0], middle[1], middle[2]);
                bodies.Set(i, *(Vec3<Scalar64>*)(tree.Bodies + i), tree.Bodies[i][3], centre);
            }
        });

        Descend([.. tree.Roots.Select(root => new Visit(root, root, [0], new double[expansion.Length]))],
            work / tree.Roots.Sum(root => tree.Cells[root].Count));
    }

    /// <summary>A few dozen at a time, so that the expansions which wait take little memory.</summary>
    private void Descend(List<Visit> all, double workPerBody)
    {
        foreach (Visit[] visits in all.Chunk(Math.Max(64, 8 * scratches.Length)))
        {
            Visit?[] next = new Visit[2 * visits.Length];
            workspace.Team.For(visits.Length, (item, member) =>
            {
                Scratch scratch = scratches[member] ??= new(workspace, multipoles, particles.Softening2);
                Visit visit = visits[item];
                Cell* cell = tree.Cells + visit.Cell;
                fixed (double* above = visit.Above)
                {
                    Take(scratch, tree.Cells + visit.Parent, above, cell, visit.Sources, 0, cell->Count <= TaskSize);
                }

                if (cell->Count > TaskSize)
                {
                    (List<int> left, double[] local) = scratch.At(0);
                    next[2 * item] = new(cell->Child, visit.Cell, [.. left], [.. local]);
                    next[(2 * item) + 1] = next[2 * item]! with { Cell = cell->Child + 1 };
                }
            }, workPerBody * visits.Select(visit => tree.Cells[visit.Cell].Count).Sum(n => n > TaskSize ? 0 : n));
            Descend([.. next.OfType<Visit>()], workPerBody);
        }
    }

    private void Take(
        Scratch scratch, Cell* parent, double* above, Cell* cell, List<int> sources, int depth, bool goesOn)
    {
        (List<int> left, double[] cube) = scratch.At(depth);
        scratch.Lists.Sort(cell, sources, asked.Share, left);
        fixed (double* local = cube)
        {
            expansion.ShiftDown(*parent, above, *cell, local);
            AddToLocal(scratch, cell, local);
            if (cell->IsLeaf)
            {
                SumOnLeaf(scratch, cell, local);
            }

            for (int child = cell->Child; goesOn && !cell->IsLeaf && child < cell->Child + 2; child++)
            {
                Take(scratch, cell, local, tree.Cells + child, left, depth + 1, true);
            }
        }
    }

    private void AddToLocal(Scratch scratch, Cell* cell, double* local)
    {
        foreach (int number in scratch.Lists.Far)
        {
            Cell* source = tree.Cells + number;
            scratch.Translator.Add(*cell, source->Centre, source->Mass, source->Unit, RowOf(number));
        }

        scratch.Translator.Flush();
        for (int k = 0; k < scratch.Lists.Uneven.Count && !cell->IsLeaf; k++)
        {
            Cell* leaf = tree.Cells + scratch.Lists.Uneven[k];
            for (int i = leaf->First; i < leaf->First + leaf->Count; i++)
            {
                scratch.Translator.Add(*cell, tree.Bodies[i], tree.Bodies[i][3], 0, null);
            }
        }

        scratch.Translator.Collect(*cell, local);
        expansion.Unfold(local);
    }

    private void SumOnLeaf(Scratch scratch, Cell* leaf, double* local)
    {
        double* totals = scratch.Totals;
        new Span<double>(totals, 6 * LeafSize).Clear();
        scratch.Leaves.Evaluate(*leaf, tree.Bodies, local, totals);
        foreach (int number in scratch.Lists.Uneven)
        {
            scratch.Translator.Evaluate(*leaf, tree.Bodies, tree.Cells[number], RowOf(number), totals);
        }

        if (asked.IsPotential)
        {
            AddNear<PotentialAndPull>(scratch, leaf, totals += 3 * LeafSize);
        }
        else
        {
            AddNear<Acceleration>(scratch, leaf, totals);
        }

        double weight = asked.IsPotential ? 1 : particles.ScaledG;
        for (int i = 0; i < leaf->Count; i++)
        {
            for (int axis = 0, slot = tree.SlotAt(leaf->First + i); axis < 3; axis++)
            {
                sums[(axis * particles.Stride) + slot] = weight * totals[(axis * LeafSize) + i];
            }
        }
    }

    private void AddNear<TInteraction>(Scratch scratch, Cell* leaf, double* totals)
        where TInteraction : struct, IInteraction
    {
        List<int> near = scratch.Lists.Near;
        for (int k = 0; k < near.Count;)
        {
            new Span<TReal>(scratch.Sums, 3 * LeafSize).Clear();
            for (int summed = 0; k < near.Count && summed < Stretch; k++)
            {
                Cell* source = tree.Cells + near[k];
                kernels.SumOneWay<TInteraction>(bodies.From(leaf->First), leaf->Count, bodies.From(source->First),
                    source->Count, source == leaf, scratch.Sums);
                summed += source->Count;
            }

            Widening.Add<T, TReal>(scratch.Sums, leaf->Count, new(1, 1, 1), totals, LeafSize);
        }
    }

    private TReal* RowOf(int cell) => rows + ((long)cell * multipoles.RowLength);

    /// <summary>A cell to come, with what its parent has left: sources, and a local expansion.</summary>
    private sealed record Visit(int Cell, int Parent, List<int> Sources, double[] Above);

    /// <summary>One thread's.</summary>
    private sealed class Scratch(Workspace workspace, Multipoles multipoles, double softening2)
    {
        public readonly InteractionLists Lists = new(multipoles.Tree, multipoles.Expansion.Order, softening2);
        public readonly Translator<T, TReal> Translator = new(workspace.Arena, multipoles.Expansion, softening2);
        public readonly LeafOperators Leaves = LeafOperators.Of(workspace, multipoles.Expansion);
        public readonly Vec3<T>* Sums = workspace.Arena.Alloc<Vec3<T>>(LeafSize / T.Count);
        public readonly double* Totals = workspace.Arena.Alloc<double>(6 * LeafSize);
        private readonly List<(List<int>, double[])> depths = [];

        /// <summary>The sources left and the local expansion, at a depth below a task's cell.</summary>
        public (List<int> Left, double[] Local) At(int depth)
        {
            if (depth == depths.Count)
            {
                depths.Add(([], new double[multipoles.Expansion.Length]));
            }

            return depths[depth];
        }
    }
}
