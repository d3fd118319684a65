using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>Numbers the edges of a mesh, and estimates how values at the rows curve along them.</summary>
internal sealed unsafe class MeshEdges
{
    /// <summary>The number of a tetrahedron's edges.</summary>
    public const int MostPerCell = 6;

    // This is added to the diagonal of a fit whose terms are squares of unit vectors, so that edges in one line or one
    // plane give no slope across it.
    private const double Ridge = 1e-3;

    private readonly Team team;
    private readonly SimplexMesh mesh;
    private readonly ArenaArray<int> firstOfRow, ofCells;
    private readonly ArenaArray<Vec3<Scalar64>> gradients;

    public MeshEdges(Workspace workspace, SimplexMesh mesh)
    {
        team = workspace.Team;
        this.mesh = mesh;
        PerCell = mesh.Width * mesh.Dimensions / 2;
        firstOfRow = workspace.Arena.AllocArray<int>(mesh.RowCount);
        for (int row = 0; row < mesh.RowCount; row++)
        {
            firstOfRow[row] = Count;
            Count += EndsFrom(row).Length;
        }

        gradients = workspace.Arena.AllocArray<Vec3<Scalar64>>(mesh.RowCount);
        ofCells = workspace.Arena.AllocArray<int>(checked(mesh.CellCount * PerCell));
        team.ForBlocks(mesh.CellCount, SimplexMesh.ItemsPerTask, NumberCells);
    }

    /// <summary>
    /// The first corner of each edge of a simplex. A triangle has the first three, and a segment the first.
    /// </summary>
    public static ReadOnlySpan<byte> Starts => [0, 0, 1, 0, 1, 2];

    /// <summary>The second corner of each edge of a simplex.</summary>
    public static ReadOnlySpan<byte> Ends => [1, 2, 2, 3, 3, 3];

    public int Count { get; }

    public int PerCell { get; }

    [MethodImpl(AggressiveInlining)]
    public ReadOnlySpan<int> Of(int cell) => new(ofCells.Pointer + (cell * PerCell), PerCell);

    [MethodImpl(AggressiveInlining)]
    public int Between(int one, int other)
    {
        int row = Math.Min(one, other);
        return firstOfRow[row] + EndsFrom(row).IndexOf(Math.Max(one, other));
    }

    /// <summary>
    /// Writes for each edge its bulge: how far the value at its middle lies above the mean of those at its ends. That
    /// is an eighth of the fall in slope from one end to the other. Only edges between chosen rows count, and the
    /// others get zero.
    /// </summary>
    public void WriteBulges(double* values, ArenaArray<bool> isChosen, ArenaArray<double> bulges)
    {
        team.ForBlocks(mesh.RowCount, SimplexMesh.ItemsPerTask, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                gradients[row] = isChosen[row] ? FitGradient(row, values, isChosen) : default;
            }
        });
        team.ForBlocks(mesh.RowCount, SimplexMesh.ItemsPerTask, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                WriteBulgesFrom(row, isChosen, bulges);
            }
        });
    }

    /// <summary>The rows after this one that an edge joins it to. Edges are numbered in this order.</summary>
    [MethodImpl(AggressiveInlining)]
    public ReadOnlySpan<int> EndsFrom(int row)
    {
        ReadOnlySpan<int> neighbours = mesh.NeighboursOf(row);
        return neighbours[(neighbours.IndexOf(row) + 1)..];
    }

    [MethodImpl(AggressiveOptimization)]
    private void NumberCells(int first, int end)
    {
        for (int cell = first; cell < end; cell++)
        {
            ReadOnlySpan<int> rows = mesh.CornersOf(cell);
            for (int edge = 0; edge < PerCell; edge++)
            {
                ofCells[(cell * PerCell) + edge] = Between(rows[Starts[edge]], rows[Ends[edge]]);
            }
        }
    }

    /// <summary>Fits a gradient to the slopes along a row's edges, by least squares.</summary>
    [MethodImpl(AggressiveOptimization)]
    private Vec3<Scalar64> FitGradient(int row, double* values, ArenaArray<bool> isChosen)
    {
        Symmetric3 moments = default;
        moments.AddToDiagonal(Ridge);
        Vec3<Scalar64> slopes = default;
        foreach (int other in mesh.NeighboursOf(row))
        {
            if (other != row && isChosen[other])
            {
                Vec3<Scalar64> offset = mesh.PointAt(other) - mesh.PointAt(row);
                double inverse = 1 / offset.Length();
                moments.AddOuterProduct(inverse * offset);
                slopes += (values[other] - values[row]) * inverse * inverse * offset;
            }
        }

        return moments.Solve(slopes);
    }

    [MethodImpl(AggressiveOptimization)]
    private void WriteBulgesFrom(int row, ArenaArray<bool> isChosen, ArenaArray<double> bulges)
    {
        int edge = firstOfRow[row];
        foreach (int other in EndsFrom(row))
        {
            double fall = (gradients[row] - gradients[other]).Dot(mesh.PointAt(other) - mesh.PointAt(row));
            bulges[edge++] = isChosen[row] && isChosen[other] ? fall / 8 : 0;
        }
    }
}
