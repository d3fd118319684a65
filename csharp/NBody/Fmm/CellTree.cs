using System.Runtime.Intrinsics;
using Motes.Compute;

namespace Motes.NBody;

/// <summary>
/// Builds the cells of the fast multipole method. The sources and the tracers are each sorted into a
/// <see cref="Tree"/>, and each node of those becomes a <see cref="Cell"/>. The cells are numbered level by level,
/// first those of the sources and then those of the tracers. The bodies are numbered in the trees' order, again with
/// the sources first.
/// </summary>
internal sealed unsafe class CellTree
{
    /// <summary>The most bodies that a leaf may have. A leaf is what the tree code would take as a group.</summary>
    public const int LeafSize = Tree.GroupSize;

    /// <summary>The number of the cell that holds all sources.</summary>
    public const int SourceRoot = 0;

    // The high moments of a few bodies add up like a random walk. Those of many bodies come from the cell's shape, and
    // amount to about this share of the most that they could be. The share was chosen by trial.
    private const double LeastEffectiveMassShare = 0.15;

    // Where the pulls of other cells cancel to below this share of the sum of their sizes, single neighbours are likely
    // to matter more. The share was chosen by trial.
    private const double LeastAccelerationShare = 0.03;

    // A cell whose bodies are on one spot takes this share of its parent's unit of length, but no less than the least
    // unit, whose square is still a normal double. The share only has to be tiny.
    private const double UnitShareOfPoint = 1e-12, LeastUnit = 1e-150;

    // These keep divisors above zero. The second is for a square that is raised to the power 3/2.
    private const double Tiny = 1e-300, TinySquare = 1e-200;

    // One task takes this many bodies or cells, which is enough to outweigh the cost of starting it.
    private const int BodiesPerTask = 4096, CellsPerTask = 32;

    private readonly Team team;
    private readonly Particles particles;
    private readonly Tree sources, tracers;
    private int cellCount;

    public CellTree(Workspace workspace, Particles particles)
    {
        team = workspace.Team;
        this.particles = particles;
        sources = new(workspace, particles, ..particles.Sources, LeafSize);
        tracers = new(workspace, particles, particles.Sources.., LeafSize);
        Cells = workspace.Arena.Alloc<Cell>((2L * particles.Count) + 2, sparse: true);
        Bodies = workspace.Arena.Alloc<PointMass>(particles.Count);
    }

    public Cell* Cells { get; }

    public PointMass* Bodies { get; }

    /// <summary>The range of cells on each level of the sources' tree, from the root down.</summary>
    public List<(int First, int End)> SourceLevels { get; private set; } = [];

    /// <summary>The roots of the trees on whose bodies the sums are wanted.</summary>
    public List<int> TargetRoots { get; } = [];

    /// <summary>How many cells the sources have.</summary>
    public int SourceCells => SourceLevels[^1].End;

    /// <summary>The leaves on whose bodies the sums are wanted.</summary>
    public IEnumerable<Cell> TargetLeaves =>
        Enumerable.Range(TargetRoots[0], cellCount - TargetRoots[0]).Select(At).Where(cell => cell.IsLeaf);

    /// <summary>The position of the middle source, which is the origin when positions are rounded to floats.</summary>
    public Vector256<double> Middle => Bodies[particles.Sources / 2].Lanes.WithElement(3, 0);

    /// <summary>A body's slot among the particles, from its place in the trees' order.</summary>
    public int SlotAt(int body) =>
        (int)(body < sources.Count ? sources.Bodies[body] : tracers.Bodies[body - sources.Count]).Slot;

    /// <summary>Builds all cells anew, from positions in the particles' planes.</summary>
    public void Build(double* positions)
    {
        cellCount = 0;
        TargetRoots.Clear();
        SourceLevels = AddTree(sources, positions, firstBody: 0);
        if (!particles.OnlyTracers)
        {
            TargetRoots.Add(SourceRoot);
            EstimateAccelerations(SourceLevels);
        }

        if (tracers.Count > 0)
        {
            TargetRoots.Add(SourceCells);
            List<(int First, int End)> tracerLevels = AddTree(tracers, positions, firstBody: sources.Count);
            EstimateAccelerations(tracerLevels);
        }
    }

    private Cell At(int number) => Cells[number];

    /// <summary>Builds a tree, appends its cells, and returns the range of cells on each of its levels.</summary>
    private List<(int First, int End)> AddTree(Tree tree, double* positions, int firstBody)
    {
        tree.Build(positions);
        CopyBodies(tree, Bodies + firstBody);

        // The nodes are listed breadth first, and the k-th of them becomes the k-th cell from the root.
        int root = cellCount;
        List<int> nodes = [Tree.Root];
        List<(int First, int End)> levels = [];
        Cells[root].Unit = 1;
        while (cellCount < root + nodes.Count)
        {
            int first = cellCount;
            int end = root + nodes.Count;
            for (int number = first; number < end; number++)
            {
                Branch branch = tree.Branches[nodes[number - root]];
                ref Cell cell = ref Cells[number];
                cell.First = firstBody + branch.First;
                cell.Count = branch.Count;
                cell.Child = 0;
                if (branch.Child != 0)
                {
                    cell.Child = root + nodes.Count;
                    nodes.AddRange([branch.Child, branch.Child + 1]);
                }
            }

            team.For(end - first, (item, _) => Measure(Cells + first + item));
            levels.Add((first, end));
            cellCount = end;
        }

        return levels;
    }

    private void CopyBodies(Tree tree, PointMass* copies) => team.ForBlocks(tree.Count, BodiesPerTask, (first, end) =>
    {
        for (int i = first; i < end; i++)
        {
            double mass = particles.Masses[(int)tree.Bodies[i].Slot];
            copies[i] = new(Vector256.Load((double*)(tree.Bodies + i)).WithElement(3, mass));
        }
    });

    /// <summary>Finds a cell's box, radii, masses and unit. On entry, its unit is that of its parent.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Measure(Cell* cell)
    {
        // A box reads only x, y and z, which both kinds of body store in the same way.
        Box box = Box.Of((SortedBody*)(Bodies + cell->First), cell->Count);
        Vector256<double> halfSides = ((box.High - box.Low) / 2).WithElement(3, 0);
        Vector256<double> centre = (box.Low + halfSides).WithElement(3, 0);

        // Distances are taken relative to the box, so that their eighth powers stay in range.
        double scale2 = 1 / Math.Max(Vector256.Dot(halfSides, halfSides), Tiny);
        double largestR2 = 0, mass = 0, sumOfMass2 = 0, sumOfMassR8 = 0;
        for (PointMass* body = Bodies + cell->First, end = body + cell->Count; body < end; body++)
        {
            Vector256<double> squares = (body->Lanes - centre) * (body->Lanes - centre);
            double bodyMass = body->Mass;
            double r2 = (squares[0] + squares[1] + squares[2]) * scale2;
            double r4 = r2 * r2;
            largestR2 = double.MaxNative(largestR2, r2);
            mass += bodyMass;
            sumOfMass2 += bodyMass * bodyMass;
            sumOfMassR8 += bodyMass * r4 * r4;
        }

        cell->Centre = centre;
        cell->HalfSides = halfSides;
        cell->Radius = Math.Sqrt(largestR2 / scale2);
        cell->Mass = mass;
        cell->EffectiveRadius = mass > 0 ? Math.Pow(sumOfMassR8 / mass, 1.0 / 8) / Math.Sqrt(scale2) : 0;
        cell->EffectiveMass = Math.Max(Math.Sqrt(sumOfMass2), LeastEffectiveMassShare * mass);
        cell->Unit = cell->Radius > 0 ? cell->Radius : Math.Max(UnitShareOfPoint * cell->Unit, LeastUnit);
        if (!cell->IsLeaf)
        {
            Cells[cell->Child].Unit = cell->Unit;
            Cells[cell->Child + 1].Unit = cell->Unit;
        }
    }

    /// <summary>Gives each cell of one tree its least acceleration, from the leaves up.</summary>
    private void EstimateAccelerations(List<(int First, int End)> levels)
    {
        foreach ((int firstCell, int endCell) in Enumerable.Reverse(levels))
        {
            Cell* cells = Cells + firstCell;
            team.ForBlocks(endCell - firstCell, CellsPerTask, (first, end) =>
            {
                for (Cell* cell = cells + first; cell < cells + end; cell++)
                {
                    cell->LeastAcceleration = cell->IsLeaf
                        ? EstimateAcceleration(cell)
                        : Math.Min(Cells[cell->Child].LeastAcceleration, Cells[cell->Child + 1].LeastAcceleration);
                }
            });
        }
    }

    private double EstimateAcceleration(Cell* leaf)
    {
        Vector256<double> pull = default;
        double sumOfSizes = 0;
        AddRoughPull(Cells + SourceRoot, leaf, ref pull, ref sumOfSizes);
        return Math.Max(Math.Sqrt(Vector256.Dot(pull, pull)) + (LeastAccelerationShare * sumOfSizes), Tiny);
    }

    /// <summary>
    /// Adds the pull of a source cell on a leaf, by a crude tree code. A cell is opened only if its radius is above
    /// about 0.7 of its distance. Otherwise it acts as a point, with a softening that stands for both cells' sizes.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void AddRoughPull(Cell* source, Cell* leaf, ref Vector256<double> pull, ref double sumOfSizes)
    {
        Vector256<double> d = source->Centre - leaf->Centre;
        double distance2 = Vector256.Dot(d, d);
        double sourceRadius2 = source->Radius * source->Radius;
        double leafRadius2 = leaf->Radius * leaf->Radius;
        if (!source->IsLeaf && (source->HasFirstBodyOf(*leaf) || 2 * sourceRadius2 > distance2 + leafRadius2))
        {
            AddRoughPull(Cells + source->Child, leaf, ref pull, ref sumOfSizes);
            AddRoughPull(Cells + source->Child + 1, leaf, ref pull, ref sumOfSizes);
        }
        else if (source != leaf)
        {
            double sizeSoftening2 = ((sourceRadius2 + leafRadius2) / 4) + TinySquare;
            double r2 = distance2 + sizeSoftening2 + particles.Softening2;
            double massOverR3 = source->Mass / (r2 * Math.Sqrt(r2));
            pull += d * massOverR3;
            sumOfSizes += massOverR3 * Math.Sqrt(distance2 + sizeSoftening2);
        }
    }
}
