using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Prepares the factors of a sparse matrix. It chooses the kind of pivoting, finds a <see cref="MinimumDegree"/> order,
/// and counts what the factors will cost. If they are then wanted, it has <see cref="LeftLookingLu"/> compute them.
/// </summary>
/// <remarks>
/// With static pivots (Li and Demmel, 1998) the order is that of A + Aᵀ, rows are not exchanged, and a zero on the
/// diagonal is replaced by a small number, which refinement makes up for. That takes a third of the time, or less. With
/// partial pivoting the order is that of AᵀA, whose factor bounds the fill for any exchanges.
/// </remarks>
internal sealed unsafe class SparseLu : IDisposable
{
    // A diagonal entry below this is replaced. It is about the root of the rounding error, as Li and Demmel propose,
    // which balances the change of the matrix against the growth of the factors.
    private const double Perturbation = 1e-8;

    // The diagonal is the pivot if it has this share of the largest candidate. A static pivot is given up only where it
    // is mere rounding. The share for partial pivoting was chosen by trial, and trades fill against stability.
    private const double StaticThreshold = 1e-13, PartialThreshold = 0.5;

    // What rounding leaves of a column that depends on earlier ones grows with their condition number. In the matrix
    // zenios of the Harwell-Boeing collection it is above 1e-12.
    private const double DependenceThreshold = 1e-10;

    private readonly Workspace workspace;
    private readonly Arena arena;

    // This is the transpose, whose rows are the matrix's columns.
    private readonly Csr columns;
    private ArenaArray<int>? ordering;
    private LeftLookingLu? lu;

    // These are the result of the last count, and the limit of work at which that count was to stop.
    private FillEstimate cost;
    private double countedLimit;

    /// <param name="workspace">The call's threads and memory.</param>
    /// <param name="rows">The matrix.</param>
    /// <param name="mayBeStatic">
    /// Whether static pivots may be tried. If not, or if a zero on the diagonal cannot be replaced, the pivoting is
    /// partial.
    /// </param>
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

    /// <summary>Whether the pivots are static, and not found by partial pivoting.</summary>
    public bool IsStatic { get; }

    private int Order => columns.Rows;

    /// <summary>
    /// Returns the cost, which is exact for static pivots and otherwise an estimate. If the work is beyond the given
    /// limit, the result only shows that it is.
    /// </summary>
    public FillEstimate Cost(double mostWork)
    {
        ordering ??= MinimumDegree.Order(workspace.Meter, arena, columns, ofSymmetricPart: IsStatic);
        bool isCountIncomplete = cost.Work >= countedLimit;
        if (isCountIncomplete && mostWork > cost.Work)
        {
            using Arena scratch = new();
            cost = FillEstimate.Of(workspace.Meter, Order, Edges(scratch, ordering.Value), mostWork);
            countedLimit = mostWork;
        }

        return cost;
    }

    /// <summary>
    /// Returns the factors, or null if a pivot is zero. <see cref="Cost"/> must have been called first.
    /// </summary>
    /// <param name="skipsDependentColumns">
    /// Whether such columns get no pivot, so that a singular matrix has factors too.
    /// </param>
    public LeftLookingLu? Factor(bool skipsDependentColumns = false)
    {
        lu?.Dispose();
        lu = new(ordering!.Value, cost.Entries)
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
    /// Gives each zero on the diagonal a small share of the pivot that eliminating its neighbours would leave. If one
    /// has no such neighbour, this returns false and changes nothing.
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
            filled[j] = Math.Abs(diagonal[j]) < Perturbation ? PerturbedDiagonal(j, diagonal) : diagonal[j];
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

    /// <summary>Returns what is to stand in place of a tiny diagonal entry, which may be that entry itself.</summary>
    private double PerturbedDiagonal(int j, ArenaArray<double> diagonal)
    {
        double schurComplement = 0;
        for (int k = columns.Offsets[j]; k < columns.Offsets[j + 1]; k++)
        {
            int row = columns.Columns[k];
            int mirror = RowsOf(row).BinarySearch(j);
            if (Math.Abs(diagonal[row]) >= Perturbation && mirror >= 0)
            {
                schurComplement -= columns.Values[k] * columns.Values[columns.Offsets[row] + mirror] / diagonal[row];
            }
        }

        double least = Perturbation * Math.Clamp(schurComplement, -1, 1);
        return Math.Abs(diagonal[j]) < Math.Abs(least) ? least : diagonal[j];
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

    /// <summary>Lists the entries below the diagonal of the symmetric pattern whose factor is to be counted.</summary>
    private Span<(int Row, int Column)> Edges(Arena scratch, ArenaArray<int> order)
    {
        Span<(int Row, int Column)> edges = scratch.AllocArray<(int, int)>(columns.Count).Span;
        int count = IsStatic ? WriteEdgesOfSum(scratch, order, edges) : WriteEdgesOfProduct(scratch, order, edges);
        return edges[..count];
    }

    /// <summary>Writes the edges of A + Aᵀ, and returns their number.</summary>
    private int WriteEdgesOfSum(Arena scratch, ArenaArray<int> order, Span<(int Row, int Column)> edges)
    {
        int* stepOf = scratch.Alloc<int>(Order);
        for (int step = 0; step < Order; step++)
        {
            stepOf[order[step]] = step;
        }

        int count = 0;
        for (int step = 0; step < Order; step++)
        {
            foreach (int row in RowsOf(order[step]))
            {
                if (stepOf[row] != step)
                {
                    edges[count] = (Math.Max(step, stepOf[row]), Math.Min(step, stepOf[row]));
                    count++;
                }
            }
        }

        return count;
    }

    /// <summary>
    /// Writes edges with the same fill as AᵀA, and returns their number. In AᵀA, all the columns of a row of A are
    /// joined to one another. It is enough to join the first of them to the others, since its elimination joins the
    /// rest. Long rows are left out, as the ordering leaves them out.
    /// </summary>
    private int WriteEdgesOfProduct(Arena scratch, ArenaArray<int> order, Span<(int Row, int Column)> edges)
    {
        int* rowLengths = scratch.AllocZeroed<int>(Order), firstSteps = scratch.Alloc<int>(Order);
        new Span<int>(firstSteps, Order).Fill(-1);
        foreach (int row in new ReadOnlySpan<int>(columns.Columns, columns.Count))
        {
            rowLengths[row]++;
        }

        int longest = ScaledRows.LongRow(Order);
        int count = 0;
        for (int step = 0; step < Order; step++)
        {
            foreach (int row in RowsOf(order[step]))
            {
                if (firstSteps[row] < 0)
                {
                    firstSteps[row] = step;
                }
                else if (rowLengths[row] <= longest)
                {
                    edges[count] = (step, firstSteps[row]);
                    count++;
                }
            }
        }

        return count;
    }
}
