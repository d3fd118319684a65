using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Turns the sources' multipoles into the sums at each body, by going down the tree of the targets. A cell inherits two
/// things from its parent: a local expansion of the sources that have acted so far, and a list of the other sources. It
/// adds those that are now far enough to its own expansion, and hands the rest on to its children. At a leaf, the
/// expansion is evaluated at each body, and the sources that remain act directly.
/// </summary>
/// <remarks>
/// A cell's work depends only on what its parent hands on, so each sum has one order for any number of threads. This
/// base class hides the type of the lanes, so that the precision can be chosen for each sum.
/// </remarks>
internal abstract unsafe class DownwardPass
{
    public static DownwardPass Of<TReal>(Workspace workspace, Particles particles, Multipoles multipoles)
        where TReal : unmanaged, IFloatingPoint<TReal> =>
        Simd.Select<TReal, DownwardPass>(workspace.VectorBits, new Factory(workspace, particles, multipoles));

    /// <summary>Writes the sums on all bodies for which they are wanted.</summary>
    /// <param name="isPotential">Whether to sum <see cref="PotentialAndPull"/>, and not the accelerations.</param>
    /// <param name="errorShare">The error that one interaction may have, over its target's least acceleration.</param>
    /// <param name="sums">The results, in the particles' planes.</param>
    /// <param name="work">What the pass adds to the progress.</param>
    public abstract void Run(bool isPotential, double errorShare, double* sums, double work);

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

/// <summary>The <see cref="DownwardPass"/> for one type of lanes.</summary>
internal sealed unsafe class DownwardPass<T, TReal, TParts>(
    Workspace workspace, Particles particles, Multipoles multipoles) : DownwardPass
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    private const int LeafSize = CellTree.LeafSize;

    // One thread finishes a cell of up to this many bodies, with all cells below it. Smaller tasks would be shared more
    // evenly, but would cost more to start. The size was chosen by trial.
    private const int TaskSize = 2048;

    // Tasks are run in batches, so that the expansions which wait for their turn take little memory. A batch must be
    // large enough to keep all threads busy. Both numbers were chosen by trial.
    private const int LeastTasksPerBatch = 64, TasksPerThread = 8;

    // A sum is added to a total in doubles after about this many sources, so that the rounding of floats stays small.
    private const int SourcesPerShortSum = 256;

    // One task copies this many bodies, which is enough to outweigh the cost of starting it.
    private const int BodiesPerCopyTask = 4096;

    private readonly CellTree tree = multipoles.Tree;
    private readonly Expansion expansion = multipoles.Expansion;
    private readonly Planes<T, TReal> bodies = Planes<T, TReal>.Alloc(workspace.Arena, particles.Count, TParts.HasLows);
    private readonly PairKernels<T, TReal, TParts> kernels = new(workspace.Arena, particles.Softening2, LeafSize);
    private readonly ThreadScratch?[] scratches = new ThreadScratch[workspace.Team.Size];

    // These are the arguments of the present run, and the multipoles in its precision.
    private bool isPotential;
    private double errorShare;
    private double* sums;
    private TReal* rows;

    public override void Run(bool isPotential, double errorShare, double* sums, double work)
    {
        this.isPotential = isPotential;
        this.errorShare = errorShare;
        this.sums = sums;
        rows = T.IsSingle ? (TReal*)multipoles.RoundToFloats() : (TReal*)multipoles.Rows;
        CopyBodies();

        // A root stands in for its own parent. It inherits an expansion of zeros, and all the sources.
        Inheritance start = new([CellTree.SourceRoot], new double[expansion.CubeLength]);
        int targets = tree.TargetRoots.Sum(root => tree.Cells[root].Count);
        RunTasks([.. tree.TargetRoots.Select(root => new CellTask(root, Parent: root, start))], work / targets);
    }

    private void CopyBodies()
    {
        Vector256<double> middle = tree.Middle;
        Vec3<Scalar64> centre = new(middle[0], middle[1], middle[2]);
        workspace.Team.ForBlocks(particles.Count, BodiesPerCopyTask, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                bodies.Set(i, tree.Bodies[i].Position, tree.Bodies[i].Mass, centre);
            }
        });
    }

    /// <summary>Runs some tasks in batches. Each batch is followed by all the tasks that it gives rise to.</summary>
    private void RunTasks(List<CellTask> tasks, double workPerBody)
    {
        foreach (CellTask[] batch in tasks.Chunk(Math.Max(LeastTasksPerBatch, TasksPerThread * scratches.Length)))
        {
            CellTask[][] nextTasks = new CellTask[batch.Length][];
            int finishedBodies = batch.Select(task => tree.Cells[task.Cell].Count).Where(n => n <= TaskSize).Sum();
            workspace.Team.For(batch.Length, RunItem, workPerBody * finishedBodies);
            RunTasks([.. nextTasks.SelectMany(each => each)], workPerBody);

            void RunItem(int item, int member)
            {
                scratches[member] ??= new(workspace, multipoles, particles.Softening2);
                nextTasks[item] = RunTask(scratches[member]!, batch[item]);
            }
        }
    }

    /// <summary>Finishes a small cell. A large cell is only visited, and its children are returned as tasks.</summary>
    private CellTask[] RunTask(ThreadScratch scratch, CellTask task)
    {
        Cell* cell = tree.Cells + task.Cell;
        Cell* parent = tree.Cells + task.Parent;
        if (cell->Count <= TaskSize)
        {
            VisitSubtree(scratch, parent, task.Inherited, cell, depth: 0);
            return [];
        }

        // The children may run on other threads, so they get a copy that this thread will not overwrite.
        Inheritance own = scratch.AtDepth(0);
        Visit(scratch, parent, task.Inherited, cell, own);
        Inheritance copy = new([.. own.Sources], [.. own.Local]);
        return [new(cell->Child, task.Cell, copy), new(cell->Child + 1, task.Cell, copy)];
    }

    private void VisitSubtree(ThreadScratch scratch, Cell* parent, Inheritance inherited, Cell* cell, int depth)
    {
        Inheritance own = scratch.AtDepth(depth);
        Visit(scratch, parent, inherited, cell, own);
        if (!cell->IsLeaf)
        {
            VisitSubtree(scratch, cell, own, tree.Cells + cell->Child, depth + 1);
            VisitSubtree(scratch, cell, own, tree.Cells + cell->Child + 1, depth + 1);
        }
    }

    /// <summary>Does the work of one cell, and fills in what its children will inherit.</summary>
    private void Visit(ThreadScratch scratch, Cell* parent, Inheritance inherited, Cell* cell, Inheritance own)
    {
        scratch.Lists.Fill(cell, inherited.Sources, errorShare, deferred: own.Sources);
        fixed (double* parentLocal = inherited.Local, local = own.Local)
        {
            expansion.LocalToLocal(*parent, parentLocal, *cell, local);
            AddToLocal(scratch, cell, local);
            if (cell->IsLeaf)
            {
                SumOnLeaf(scratch, cell, local);
            }
        }
    }

    /// <summary>Adds the distant cells, and then the distant single bodies, to a cell's local expansion.</summary>
    private void AddToLocal(ThreadScratch scratch, Cell* cell, double* local)
    {
        foreach (int number in scratch.Lists.MultipoleToLocal)
        {
            Cell* source = tree.Cells + number;
            scratch.Translator.Add(*cell, source->Centre, source->Mass, source->Unit, RowOf(number));
        }

        scratch.Translator.Flush();
        foreach (int number in scratch.Lists.ParticlesToLocal)
        {
            Cell* leaf = tree.Cells + number;
            for (int i = leaf->First; i < leaf->First + leaf->Count; i++)
            {
                scratch.Translator.Add(*cell, tree.Bodies[i].Lanes, tree.Bodies[i].Mass, unit: 0, multipole: null);
            }
        }

        scratch.Translator.Collect(*cell, local);
        expansion.FillDependentTerms(local);
    }

    private void SumOnLeaf(ThreadScratch scratch, Cell* leaf, double* local)
    {
        LeafTotals* totals = scratch.Totals;
        *totals = default;
        scratch.Leaves.LocalToParticles(*leaf, tree.Bodies, local, totals);
        foreach (int number in scratch.Lists.MultipoleToParticles)
        {
            scratch.Translator.MultipoleToParticles(*leaf, tree.Bodies, tree.Cells[number], RowOf(number), totals);
        }

        if (isPotential)
        {
            AddNearLeaves<PotentialAndPull>(scratch, leaf, totals->Potential);
            WriteSums(leaf, totals->Potential, weight: 1);
        }
        else
        {
            AddNearLeaves<Acceleration>(scratch, leaf, totals->X);
            WriteSums(leaf, totals->X, particles.ScaledG);
        }
    }

    /// <summary>Adds the bodies of the near leaves, pair by pair, to three planes of a leaf's totals.</summary>
    private void AddNearLeaves<TInteraction>(ThreadScratch scratch, Cell* leaf, double* totals)
        where TInteraction : struct, IInteraction
    {
        List<int> near = scratch.Lists.ParticlesToParticles;
        Planes<T, TReal> targets = bodies.From(leaf->First);
        int next = 0;
        while (next < near.Count)
        {
            new Span<TReal>(scratch.ShortSums, 3 * LeafSize).Clear();
            int summed = 0;
            while (next < near.Count && summed < SourcesPerShortSum)
            {
                Cell* source = tree.Cells + near[next];
                kernels.SumOneWay<TInteraction>(
                    targets, leaf->Count, bodies.From(source->First), source->Count, isOwnSet: source == leaf,
                    scratch.ShortSums);
                summed += source->Count;
                next++;
            }

            Widening.Add<T, TReal>(scratch.ShortSums, leaf->Count, new(1, 1, 1), totals, LeafSize);
        }
    }

    /// <summary>Writes three planes of a leaf's totals, times a weight, to its bodies' slots.</summary>
    private void WriteSums(Cell* leaf, double* totals, double weight)
    {
        for (int i = 0; i < leaf->Count; i++)
        {
            int slot = tree.SlotAt(leaf->First + i);
            for (int axis = 0; axis < 3; axis++)
            {
                sums[(axis * particles.Stride) + slot] = weight * totals[(axis * LeafSize) + i];
            }
        }
    }

    private TReal* RowOf(int cell) => rows + ((long)cell * multipoles.RowLength);

    /// <summary>What a cell hands on to its children.</summary>
    /// <param name="Sources">The source cells that have not yet acted.</param>
    /// <param name="Local">The local expansion of all other sources, as a cube.</param>
    private sealed record Inheritance(List<int> Sources, double[] Local);

    /// <summary>A cell that waits for a thread, with its parent and what that has handed on.</summary>
    private sealed record CellTask(int Cell, int Parent, Inheritance Inherited);

    /// <summary>Holds the lists, operators and buffers of one thread.</summary>
    private sealed class ThreadScratch(Workspace workspace, Multipoles multipoles, double softening2)
    {
        public readonly InteractionLists Lists = new(multipoles.Tree, multipoles.Expansion.Order, softening2);
        public readonly Translator<T, TReal> Translator = new(workspace.Arena, multipoles.Expansion, softening2);
        public readonly LeafOperators Leaves = LeafOperators.Of(workspace, multipoles.Expansion);
        public readonly Vec3<T>* ShortSums = workspace.Arena.Alloc<Vec3<T>>(LeafSize / T.Count);
        public readonly LeafTotals* Totals = workspace.Arena.Alloc<LeafTotals>(1);
        private readonly List<Inheritance> depths = [];

        /// <summary>Gives the buffers that all cells at one depth below a task's own cell use in turn.</summary>
        public Inheritance AtDepth(int depth)
        {
            if (depth == depths.Count)
            {
                depths.Add(new([], new double[multipoles.Expansion.CubeLength]));
            }

            return depths[depth];
        }
    }
}
