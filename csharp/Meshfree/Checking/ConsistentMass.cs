using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Adapts a residual to a system with lumped masses. Where −c dominates the equation, the error belongs to the
/// consistent mass matrix M, and the lumped one L would make a rough error up to five times too small. So the residual
/// r becomes r − c·(L − M)·e, with the error e estimated from the system's diagonal. This moves heat only between
/// neighbours, and leaves a smooth residual as it is.
/// </summary>
internal sealed class ConsistentMass
{
    // The estimate of e is improved this many times, which recovers over half of the roughest error.
    private const int Passes = 3;

    private readonly SimplexMesh mesh;
    private readonly MeshEdges edges;

    // These are each edge's entry of −c·M, and each row's diagonal, which is infinite at a Dirichlet point.
    private readonly ArenaArray<double> masses, diagonals;
    private readonly ArenaArray<double> original, errors;

    /// <param name="arena">Holds the arrays.</param>
    /// <param name="assembly">Rows that come from finite elements.</param>
    /// <param name="edges">The mesh's edges.</param>
    /// <param name="absorption">For each row, −c where that is positive, and otherwise zero.</param>
    [MethodImpl(AggressiveOptimization)]
    public ConsistentMass(Arena arena, Assembly assembly, MeshEdges edges, ArenaArray<double> absorption)
    {
        mesh = assembly.Elements!.Mesh;
        this.edges = edges;
        masses = arena.AllocArray<double>(edges.Count);
        masses.Span.Clear();
        for (int cell = 0; cell < mesh.CellCount; cell++)
        {
            ReadOnlySpan<int> rows = mesh.CornersOf(cell);
            double mass = Simplex.MeanOfProduct(rows.Length, factors: 2) * mesh.ShapeOf(cell).Volume;
            for (int edge = 0; edge < edges.PerCell; edge++)
            {
                double atStart = absorption[rows[MeshEdges.Starts[edge]]];
                double atEnd = absorption[rows[MeshEdges.Ends[edge]]];
                masses[edges.Of(cell)[edge]] += Math.Min(atStart, atEnd) * mass;
            }
        }

        original = arena.AllocArray<double>(mesh.RowCount);
        errors = arena.AllocArray<double>(mesh.RowCount);
        diagonals = arena.AllocArray<double>(mesh.RowCount);
        for (int row = 0; row < mesh.RowCount; row++)
        {
            RowSummary<Scalar64> summary = assembly.RowInfos[row].Summary;
            double termOfC = -summary.PerLaplacian.Value * absorption[row] / assembly.KAt(row);
            double termOfA = summary.PerFlux.Value * Math.Abs(assembly.ConditionAt(row).A);
            diagonals[row] = assembly.IsDirichlet(row)
                ? double.PositiveInfinity
                : assembly.Elements.DiagonalAt(row) * (1 + termOfC + termOfA);
        }
    }

    /// <summary>Overwrites each row's balance of heat.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Apply(Span<double> residual)
    {
        residual.CopyTo(original.Span);
        for (int pass = 0; pass < Passes; pass++)
        {
            for (int row = 0; row < mesh.RowCount; row++)
            {
                errors[row] = residual[row] / diagonals[row];
            }

            original.Span.CopyTo(residual);
            int edge = 0;
            for (int row = 0; row < mesh.RowCount; row++)
            {
                foreach (int other in edges.EndsFrom(row))
                {
                    double moved = masses[edge++] * (errors[row] - errors[other]);
                    residual[row] += moved;
                    residual[other] -= moved;
                }
            }
        }
    }
}
