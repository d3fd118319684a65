using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>The upward pass: a row of independent terms, per mass, for each cell of the sources.</summary>
internal sealed unsafe class Multipoles(Workspace workspace, CellTree tree, Expansion expansion)
{
    private readonly LeafOperators?[] operators = new LeafOperators[workspace.Team.Size];
    private readonly double* cubes = workspace.Arena.AllocZeroed<double>((long)workspace.Team.Size * expansion.Length);
    private float* floats;
    private long capacity;

    public CellTree Tree => tree;

    public Expansion Expansion => expansion;

    public int RowLength { get; } = Simd.RoundUp(expansion.Independent.Length, 4);

    public double* Rows { get; private set; }

    public void Compute()
    {
        if (tree.SourceCells > capacity)
        {
            capacity = (5L * tree.SourceCells / 4) + 1;
            Rows = workspace.Arena.Alloc<double>(capacity * RowLength);
            floats = null;
        }

        foreach ((int first, int end) in Enumerable.Reverse(tree.Levels))
        {
            workspace.Team.For(end - first, (item, member) => Compute(first + item, member));
        }
    }

    /// <summary>The same rows in floats. What would be subnormal in a product becomes zero.</summary>
    public float* Narrowed()
    {
        floats = floats is null ? workspace.Arena.Alloc<float>(capacity * RowLength) : floats;
        workspace.Team.ForBlocks(tree.SourceCells, 64, (first, end) =>
        {
            for (long k = (long)first * RowLength; k < (long)end * RowLength; k++)
            {
                floats[k] = Math.Abs(Rows[k]) < 1e-25 ? 0 : (float)Rows[k];
            }
        });
        return floats;
    }

    private void Compute(int number, int member)
    {
        ref Cell cell = ref tree.Cells[number];
        double* row = Rows + ((long)number * RowLength), cube = cubes + ((long)member * expansion.Length);
        new Span<double>(row, RowLength).Clear();
        if (cell.IsLeaf)
        {
            (operators[member] ??= LeafOperators.Of(workspace, expansion)).Gather(cell, tree.Bodies, cube);
            expansion.Fold(cube, row);
        }

        for (int child = cell.Child; !cell.IsLeaf && child < cell.Child + 2 && cell.Mass > 0; child++)
        {
            expansion.ShiftUp(tree.Cells[child], Rows + ((long)child * RowLength), cell, row, cube);
        }
    }
}
