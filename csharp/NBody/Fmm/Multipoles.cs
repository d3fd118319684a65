using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Computes and holds the multipole of each cell of the sources, as a row of an <see cref="NBody.Expansion"/>. This is
/// the upward pass of the fast multipole method: a leaf's multipole comes from its bodies, and any other cell's from
/// its two children, level by level up to the root.
/// </summary>
internal sealed unsafe class Multipoles(Workspace workspace, CellTree tree, Expansion expansion)
{
    // A smaller term becomes zero in floats. Its products could be subnormal numbers, on which processors are slow.
    private const double LeastTermInFloats = 1e-25;

    // One task rounds this many rows, which is enough to outweigh the cost of starting it.
    private const int RowsPerTask = 64;

    // Each thread has its own operators, and its own cube to work in.
    private readonly LeafOperators?[] operators = new LeafOperators[workspace.Team.Size];
    private readonly double* cubes =
        workspace.Arena.AllocZeroed<double>((long)workspace.Team.Size * expansion.CubeLength);

    private float* rowsInFloats;
    private long rowCapacity;

    public CellTree Tree => tree;

    public Expansion Expansion => expansion;

    /// <summary>The length of a row, which is padded so that it can be read four numbers at a time.</summary>
    public int RowLength { get; } = Simd.RoundUp(expansion.Independent.Length, 4);

    /// <summary>The rows, in the order of the cells.</summary>
    public double* Rows { get; private set; }

    public void Compute()
    {
        if (tree.SourceCells > rowCapacity)
        {
            // The number of cells changes from step to step, so a quarter more is allocated than is needed now.
            rowCapacity = (5L * tree.SourceCells / 4) + 1;
            Rows = workspace.Arena.Alloc<double>(rowCapacity * RowLength);
            rowsInFloats = null;
        }

        foreach ((int first, int end) in Enumerable.Reverse(tree.SourceLevels))
        {
            workspace.Team.For(end - first, (item, member) => ComputeRow(first + item, member));
        }
    }

    /// <summary>Returns a copy of the rows in floats.</summary>
    public float* RoundToFloats()
    {
        if (rowsInFloats is null)
        {
            rowsInFloats = workspace.Arena.Alloc<float>(rowCapacity * RowLength);
        }

        workspace.Team.ForBlocks(tree.SourceCells, RowsPerTask, (first, end) =>
        {
            for (long k = (long)first * RowLength; k < (long)end * RowLength; k++)
            {
                rowsInFloats[k] = Math.Abs(Rows[k]) < LeastTermInFloats ? 0 : (float)Rows[k];
            }
        });
        return rowsInFloats;
    }

    private double* RowOf(int cell) => Rows + ((long)cell * RowLength);

    private void ComputeRow(int number, int member)
    {
        ref Cell cell = ref tree.Cells[number];
        double* row = RowOf(number);
        double* cube = cubes + ((long)member * expansion.CubeLength);
        new Span<double>(row, RowLength).Clear();
        if (cell.IsLeaf)
        {
            operators[member] ??= LeafOperators.Of(workspace, expansion);
            operators[member]!.ParticlesToMultipole(cell, tree.Bodies, cube);
            expansion.AddToRow(cube, row);
        }
        else if (cell.Mass > 0)
        {
            expansion.MultipoleToMultipole(tree.Cells[cell.Child], RowOf(cell.Child), cell, row, cube);
            expansion.MultipoleToMultipole(tree.Cells[cell.Child + 1], RowOf(cell.Child + 1), cell, row, cube);
        }
    }
}
