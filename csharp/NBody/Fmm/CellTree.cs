using System.Runtime.Intrinsics;
using Motes.Compute;

namespace Motes.NBody;

/// <summary>
/// The cells of the sources and of the tracers, level by level, with the sources' root as cell 0. The bodies are
/// numbered in the trees' order, the sources first.
/// </summary>
internal sealed unsafe class CellTree
{
    public const int LeafSize = Tree.GroupSize;

    // Unless they are few, the bodies of a cell leave about this share of the most that its high moments could be.
    private const double SmoothShare = 0.15;

    // Where the smooth field is below this share of the sum of its pulls, single neighbours are likely to matter more.
    private const double LeastShare = 0.03;

    private readonly Team team;
    private readonly Particles particles;
    private readonly Tree sources, tracers;
    private int cellCount;

    public CellTree(Workspace workspace, Particles particles)
    {
        (team, this.particles) = (workspace.Team, particles);
        sources = new(workspace, particles, ..particles.Sources, LeafSize);
        tracers = new(workspace, particles, particles.Sources.., LeafSize);
        Cells = workspace.Arena.Alloc<Cell>((2L * particles.Count) + 2, sparse: true);
        Bodies = workspace.Arena.Alloc<Vector256<double>>(particles.Count);
    }

    public Cell* Cells { get; }

    /// <summary>x, y, z and the mass of each.</summary>
    public Vector256<double>* Bodies { get; }

    /// <summary>The cells of each level of the sources.</summary>
    public List<(int First, int End)> Levels { get; } = [];

    /// <summary>The roots of the bodies whose sums are wanted.</summary>
    public List<int> Roots { get; } = [];

    /// <summary>How many cells the sources have.</summary>
    public int SourceCells => Levels[^1].End;

    /// <summary>The leaves of the bodies whose sums are wanted.</summary>
    public IEnumerable<Cell> Leaves =>
        Enumerable.Range(Roots[0], cellCount - Roots[0]).Select(At).Where(cell => cell.IsLeaf);

    /// <summary>A place among the bodies.</summary>
    public Vector256<double> Middle => Bodies[particles.Sources / 2].WithElement(3, 0);

    public int SlotAt(int body) =>
        (int)(body < sources.Count ? sources.Bodies[body] : tracers.Bodies[body - sources.Count]).Slot;

    public void Build(double* positions)
    {
        Levels.Clear();
        Roots.Clear();
        Add(sources, positions, 0, 0, Levels);
        List<(int First, int End)> wanted = particles.OnlyTracers ? [] : [.. Levels];
        Roots.AddRange(particles.OnlyTracers ? [] : [0]);
        if (tracers.Count > 0)
        {
            Roots.Add(SourceCells);
            Add(tracers, positions, sources.Count, SourceCells, wanted);
        }

        for (int level = wanted.Count - 1; level >= 0; level--)
        {
            Cell* cells = Cells + wanted[level].First;
            team.ForBlocks(wanted[level].End - wanted[level].First, 32, (first, end) =>
            {
                for (Cell* cell = cells + first; cell < cells + end; cell++)
                {
                    cell->Acceleration = cell->IsLeaf ? Estimate(cell)
                        : Math.Min(Cells[cell->Child].Acceleration, Cells[cell->Child + 1].Acceleration);
                }
            });
        }
    }

    private Cell At(int number) => Cells[number];

    private void Add(Tree tree, double* positions, int firstBody, int root, List<(int, int)> levels)
    {
        tree.Build(positions);
        team.ForBlocks(tree.Count, 4096, (first, end) =>
        {
            for (int i = first; i < end; i++)
            {
                Bodies[firstBody + i] = Vector256.Load((double*)(tree.Bodies + i))
                    .WithElement(3, particles.Masses[(int)tree.Bodies[i].Slot]);
            }
        });

        // Until a cell is measured, its unit is its parent's.
        List<int> nodes = [1];
        Cells[root].Unit = 1;
        for (int first = 0, end = 1; first < end; first = end, end = nodes.Count)
        {
            for (int k = first; k < end; k++)
            {
                (Branch branch, int child) = (tree.Branches[nodes[k]], root + nodes.Count);
                ref Cell cell = ref Cells[root + k];
                (cell.First, cell.Count, cell.Child) = (firstBody + branch.First, branch.Count, 0);
                if (branch.Child != 0)
                {
                    cell.Child = child;
                    nodes.AddRange([branch.Child, branch.Child + 1]);
                }
            }

            Cell* cells = Cells + root + first;
            team.For(end - first, (k, _) => Measure(cells + k));
            levels.Add((root + first, cellCount = root + end));
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Measure(Cell* cell)
    {
        Box box = Box.Of((SortedBody*)(Bodies + cell->First), cell->Count);
        Vector256<double> half = ((box.High - box.Low) / 2).WithElement(3, 0);
        Vector256<double> centre = (box.Low + half).WithElement(3, 0);
        double scale = 1 / Math.Max(Vector256.Dot(half, half), 1e-300), most = 0, mass = 0, squares = 0, eighths = 0;
        for (Vector256<double>* body = Bodies + cell->First, end = body + cell->Count; body < end; body++)
        {
            Vector256<double> d = (*body - centre) * (*body - centre);
            double own = (*body)[3], square = (d[0] + d[1] + d[2]) * scale, fourth = square * square;
            (most, mass) = (double.MaxNative(most, square), mass + own);
            (squares, eighths) = (squares + (own * own), eighths + (own * fourth * fourth));
        }

        (cell->Centre, cell->Half, cell->Radius, cell->Mass) = (centre, half, Math.Sqrt(most / scale), mass);
        cell->Spread = mass > 0 ? Math.Pow(eighths / mass, 1.0 / 8) / Math.Sqrt(scale) : 0;
        cell->Grain = Math.Max(Math.Sqrt(squares), SmoothShare * mass);
        cell->Unit = cell->Radius > 0 ? cell->Radius : Math.Max(1e-12 * cell->Unit, 1e-150);
        for (int child = cell->Child; !cell->IsLeaf && child < cell->Child + 2; child++)
        {
            Cells[child].Unit = cell->Unit;
        }
    }

    private double Estimate(Cell* leaf)
    {
        Vector256<double> pull = default;
        double sizes = 0;
        AddPull(Cells, leaf, ref pull, ref sizes);
        return Math.Max(Math.Sqrt(Vector256.Dot(pull, pull)) + (LeastShare * sizes), 1e-300);
    }

    /// <summary>That of other cells on a leaf, each as a point that is softened by both their sizes.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void AddPull(Cell* source, Cell* leaf, ref Vector256<double> pull, ref double sizes)
    {
        Vector256<double> d = source->Centre - leaf->Centre;
        double square = Vector256.Dot(d, d), size2 = source->Radius * source->Radius;
        if (!source->IsLeaf && (source->Contains(*leaf) || 2 * size2 > square + (leaf->Radius * leaf->Radius)))
        {
            AddPull(Cells + source->Child, leaf, ref pull, ref sizes);
            AddPull(Cells + source->Child + 1, leaf, ref pull, ref sizes);
        }
        else if (source != leaf)
        {
            double blur = ((size2 + (leaf->Radius * leaf->Radius)) / 4) + 1e-200;
            double all = square + blur + particles.Softening2, weight = source->Mass / (all * Math.Sqrt(all));
            (pull, sizes) = (pull + (d * weight), sizes + (weight * Math.Sqrt(square + blur)));
        }
    }
}
