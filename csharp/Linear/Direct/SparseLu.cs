using Motes.Compute;

namespace Motes.Linear;

/// <summary>Plans and makes a sparse matrix's <see cref="LeftLookingLu"/>, in a minimum degree order.</summary>
/// <remarks>
/// With static pivots (Li and Demmel, 1998) the order is that of A + Aᵀ, rows are not exchanged, and a zero on the
/// diagonal is replaced by a small number, which refinement makes up for. That takes a third of the time, or less. With
/// partial pivoting the order is that of AᵀA, whose factor bounds the fill for any exchanges.
/// </remarks>
internal sealed unsafe class SparseLu : IDisposable
{
    private const double Perturbation = 1e-8;

    // A static pivot is given up only where it is mere rounding.
    private const double StaticThreshold = 1e-13, PartialThreshold = 0.5;

    // What rounding leaves of a column that depends on earlier ones grows with their condition number. In the matrix
    // zenios of the Harwell-Boeing collection it is above 1e-12.
    private const double DependenceThreshold = 1e-10;

    private readonly Workspace workspace;
    private readonly Arena arena;

    // The transpose, whose rows are the matrix's columns.
    private readonly Csr columns;
    private ArenaArray<int>? ordering;
    private (double Limit, FillEstimate Cost) counted;
    private LeftLookingLu? lu;

    /// <param name="workspace">The threads.</param>
    /// <param name="rows">The matrix.</param>
    /// <param name="mayBeStatic">If not, or if the diagonal is too poor, the pivoting is partial.</param>
    public SparseLu(Workspace workspace, ScaledRows rows, bool mayBeStatic)
    {
        this.workspace = workspace;
        arena = workspace.Own(new Arena());
        using Arena scratch = new();
        columns = rows.AsCsr(scratch).Transposed(arena);
        IsStatic = mayBeStatic && TryFillDiagonal(scratch);
        if (!IsStatic)
        {
            DropZeros();
        }
    }

    public bool IsStatic { get; }

    private int Order => columns.Rows;

    /// <summary>Exact for static pivots, and otherwise a guess. Beyond the limit it is only known to be so.</summary>
    public FillEstimate Cost(double mostWork)
    {
        ordering ??= MinimumDegree.Order(workspace.Meter, arena, columns, ofSymmetricPart: IsStatic);
        if (counted.Cost.Work >= counted.Limit && mostWork > counted.Cost.Work)
        {
            using Arena scratch = new();
            counted = (mostWork, FillEstimate.Of(workspace.Meter, Order, Edges(scratch, ordering.Value), mostWork));
        }

        return counted.Cost;
    }

    /// <summary>Call this after <see cref="Cost"/>. It returns null if a pivot is zero.</summary>
    /// <param name="skipsDependentColumns">If so, they get no pivot, and a singular matrix has factors too.</param>
    public LeftLookingLu? Factor(bool skipsDependentColumns = false)
    {
        lu?.Dispose();
        lu = new(ordering!.Value, counted.Cost.Entries)
        {
            PivotThreshold = IsStatic ? StaticThreshold : PartialThreshold,
            DependenceThreshold = skipsDependentColumns ? DependenceThreshold : null,
        };
        bool isFactored = false;
        try
        {
            isFactored = lu.TryFactor(workspace.Meter, columns);
            return isFactored ? lu : null;
        }
        finally
        {
            // The method that is tried next may need the memory.
            if (!isFactored)
            {
                lu.Dispose();
            }
        }
    }

    public void Dispose()
    {
        lu?.Dispose();
        arena.Dispose();
    }

    /// <summary>
    /// Gives each zero on the diagonal a small share of the pivot that eliminating its neighbours would leave. False,
    /// with nothing changed, if one has no such neighbour.
    /// </summary>
    private bool TryFillDiagonal(Arena scratch)
    {
        double* values = columns.Values;
        ArenaArray<double> diagonal = scratch.AllocArray<double>(Order), filled = scratch.AllocArray<double>(Order);
        for (int j = 0; j < Order; j++)
        {
            diagonal[j] = values[columns.DiagonalOf(j)];
        }

        for (int j = 0; j < Order; j++)
        {
            double schur = 0;
            for (int k = columns.Offsets[j]; k < columns.Offsets[j + 1] && Math.Abs(diagonal[j]) < Perturbation; k++)
            {
                int row = columns.Columns[k];
                if (Math.Abs(diagonal[row]) >= Perturbation && RowsOf(row).BinarySearch(j) is >= 0 and var mirror)
                {
                    schur -= values[k] * values[columns.Offsets[row] + mirror] / diagonal[row];
                }
            }

            double least = Perturbation * Math.Clamp(schur, -1, 1);
            filled[j] = Math.Abs(diagonal[j]) < Math.Abs(least) ? least : diagonal[j];
            if (filled[j] == 0)
            {
                return false;
            }
        }

        for (int j = 0; j < Order; j++)
        {
            values[columns.DiagonalOf(j)] = filled[j];
        }

        return true;
    }

    private void DropZeros()
    {
        int kept = 0, k = 0;
        for (int j = 0; j < Order; j++)
        {
            for (; k < columns.Offsets[j + 1]; k++)
            {
                if (columns.Values[k] != 0)
                {
                    columns.Columns[kept] = columns.Columns[k];
                    columns.Values[kept] = columns.Values[k];
                    kept++;
                }
            }

            columns.Offsets[j + 1] = kept;
        }
    }

    /// <summary>The rows in which a column has entries, in rising order.</summary>
    private ReadOnlySpan<int> RowsOf(int column) =>
        new(columns.Columns + columns.Offsets[column], columns.Offsets[column + 1] - columns.Offsets[column]);

    /// <summary>
    /// For AᵀA, each row joins its first column to its others, which fills in as the whole clique would. Long rows
    /// are left out, as the ordering leaves them out.
    /// </summary>
    private Span<(int Row, int Column)> Edges(Arena scratch, ArenaArray<int> order)
    {
        int* numbers = scratch.Alloc<int>(Order), firsts = scratch.Alloc<int>(Order);
        int* lengths = scratch.AllocZeroed<int>(Order);
        for (int j = 0; j < Order; j++)
        {
            numbers[order[j]] = j;
            firsts[j] = -1;
            foreach (int row in RowsOf(j))
            {
                lengths[row]++;
            }
        }

        int longest = ScaledRows.LongRow(Order), count = 0;
        Span<(int, int)> edges = scratch.AllocArray<(int, int)>(columns.Count).Span;
        for (int j = 0; j < Order; j++)
        {
            foreach (int row in RowsOf(order[j]))
            {
                int other = IsStatic ? numbers[row] : firsts[row] < 0 ? firsts[row] = j : firsts[row];
                if (other != j && (IsStatic || lengths[row] <= longest))
                {
                    edges[count++] = (Math.Max(j, other), Math.Min(j, other));
                }
            }
        }

        return edges[..count];
    }
}
