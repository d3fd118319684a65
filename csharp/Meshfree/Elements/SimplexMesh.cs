using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Holds a cloud's triangles or tetrahedra, which are called cells, by the rows of their corners. It knows which cells
/// meet at a row, which rows an edge joins, and where materials meet. Lengths are in the cloud's unit.
/// </summary>
internal sealed unsafe class SimplexMesh
{
    /// <summary>One thread's task has this many rows or cells. The number affects only the speed.</summary>
    public const int ItemsPerTask = 1024;

    private readonly Workspace workspace;
    private readonly HostPoints points;
    private readonly ArenaArray<int> rowOfPoint, corners;
    private readonly ArenaArray<long> materials;
    private readonly ArenaArray<bool> isInterface;
    private Csr? neighbours;

    public SimplexMesh(Workspace workspace, Domain domain, MeshArrays given)
    {
        this.workspace = workspace;
        points = domain.List.Points;
        Dimensions = domain.Cloud.Dimensions;
        RowCount = domain.Cloud.Count;
        CellCount = given.CellCount;
        rowOfPoint = workspace.Arena.AllocArray<int>(RowCount);
        for (int row = 0; row < RowCount; row++)
        {
            rowOfPoint[domain.PointOf(row)] = row;
        }

        corners = workspace.Arena.AllocArray<int>(CellCount * Width);
        materials = workspace.Arena.AllocArray<long>(CellCount);
        CopyCells(given);
        CellsAround = new(workspace.Arena, RowCount, corners.Span, Width);
        PointErrors.Refuse(
            Enumerable.Range(0, RowCount).Where(row => CellsAround[row].IsEmpty).Select(domain.PointOf),
            "no simplex of the mesh has {0}");
        isInterface = workspace.Arena.AllocArray<bool>(RowCount);
        FindInterfaces();
    }

    public int Dimensions { get; }

    /// <summary>The number of a cell's corners.</summary>
    public int Width => Dimensions + 1;

    public int RowCount { get; }

    public int CellCount { get; }

    public Incidence CellsAround { get; }

    /// <summary>
    /// For each row, itself and the rows that an edge joins it to, in rising order. It has no values.
    /// </summary>
    public Csr Neighbours => neighbours ??= FindNeighbours();

    public int RowOf(long point) => rowOfPoint[(int)point];

    public Vec3<Scalar64> PointAt(int row) => points.PointAt(row);

    [MethodImpl(AggressiveInlining)]
    public ReadOnlySpan<int> CornersOf(int cell) => new(corners.Pointer + (cell * Width), Width);

    [MethodImpl(AggressiveInlining)]
    public Simplex ShapeOf(int cell) => new(points, CornersOf(cell));

    public long MaterialOf(int cell) => materials[cell];

    /// <summary>Whether cells of different materials meet at a row.</summary>
    public bool IsInterface(int row) => isInterface[row];

    /// <inheritdoc cref="Neighbours"/>
    [MethodImpl(AggressiveInlining)]
    public ReadOnlySpan<int> NeighboursOf(int row)
    {
        Csr all = Neighbours;
        return new(all.Columns + all.Offsets[row], all.Offsets[row + 1] - all.Offsets[row]);
    }

    /// <summary>The mean length of the edges that meet at a row.</summary>
    [MethodImpl(AggressiveOptimization)]
    public double SpacingAt(int row)
    {
        double total = 0;
        foreach (int other in NeighboursOf(row))
        {
            total += (PointAt(other) - PointAt(row)).Length();
        }

        return total / (NeighboursOf(row).Length - 1);
    }

    /// <summary>
    /// Writes the rows' values at a cell's corners as the cell's own material has them. A value on an interface may be
    /// that of either material, so the mean of the other corners replaces it. Returns false, with the values as they
    /// are, if all corners lie on interfaces.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public bool ReadWithinMaterial(int cell, ReadOnlySpan<double> ofRows, Span<double> values)
    {
        ReadOnlySpan<int> rows = CornersOf(cell);
        double sum = 0;
        int within = 0;
        for (int corner = 0; corner < rows.Length; corner++)
        {
            values[corner] = ofRows[rows[corner]];
            if (!IsInterface(rows[corner]))
            {
                sum += values[corner];
                within++;
            }
        }

        for (int corner = 0; within > 0 && within < rows.Length && corner < rows.Length; corner++)
        {
            if (IsInterface(rows[corner]))
            {
                values[corner] = sum / within;
            }
        }

        return within > 0;
    }

    /// <summary>Sorts the cells by their first rows, so that successive cells read the same memory.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void CopyCells(MeshArrays given)
    {
        using Arena scratch = new();
        ArenaArray<int> firstRows = scratch.AllocArray<int>(CellCount);
        for (int cell = 0; cell < CellCount; cell++)
        {
            firstRows[cell] = RowOf(given.Cells[cell * Width]);
        }

        Incidence byFirstRow = new(scratch, RowCount, firstRows.Span, width: 1);
        int next = 0;
        for (int row = 0; row < RowCount; row++)
        {
            foreach (int cell in byFirstRow[row])
            {
                for (int corner = 0; corner < Width; corner++)
                {
                    corners[(next * Width) + corner] = RowOf(given.Cells[(cell * Width) + corner]);
                }

                materials[next] = given.Materials is null ? 0 : given.Materials[cell];
                if (!(ShapeOf(next).Volume > 0))
                {
                    throw new ArgumentException($"simplex {cell} of the mesh is flat or inside out");
                }

                next++;
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void FindInterfaces()
    {
        for (int row = 0; row < RowCount; row++)
        {
            ReadOnlySpan<int> cells = CellsAround[row];
            isInterface[row] = false;
            foreach (int cell in cells)
            {
                isInterface[row] |= materials[cell] != materials[cells[0]];
            }
        }
    }

    private Csr FindNeighbours()
    {
        using CsrBuilder builder = new(workspace.Team);
        return builder.Build(workspace.Arena, RowCount, RowCount, WriteNeighbours, hasValues: false);
    }

    [MethodImpl(AggressiveOptimization)]
    private void WriteNeighbours(int first, int end, CsrBuilder.Writer writer)
    {
        for (int row = first; row < end; row++)
        {
            writer.Reserve(CellsAround[row].Length * Width);
            int length = 0;
            foreach (int cell in CellsAround[row])
            {
                foreach (int other in CornersOf(cell))
                {
                    if (!new Span<int>(writer.Columns, length).Contains(other))
                    {
                        writer.Columns[length++] = other;
                    }
                }
            }

            new Span<int>(writer.Columns, length).Sort();
            writer.EndRow(length);
        }
    }
}
