using CSparse;
using CSparse.Double.Factorization;
using CSparse.Ordering;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// CSparse's left-looking LU (Gilbert and Peierls, 1988; Davis, 2006) in an approximate minimum degree order.
/// </summary>
/// <remarks>
/// With static pivots (Li and Demmel, 1998) the order is that of A + Aᵀ, rows are not exchanged, and a zero on the
/// diagonal is replaced by a small number, which refinement makes up for. That takes a third of the time, or less. With
/// partial pivoting the order is that of AᵀA, whose factor bounds the fill for any exchanges.
/// </remarks>
internal sealed unsafe class SparseLu : Factors, IDisposable
{
    private const double Perturbation = 1e-8;

    private readonly Workspace workspace;
    private readonly CSparse.Double.SparseMatrix columns;
    private int[]? ordering;
    private (double Limit, FillEstimate Cost) counted;
    private SparseLU? lu;

    /// <param name="workspace">The threads.</param>
    /// <param name="rows">The matrix.</param>
    /// <param name="mayBeStatic">If not, or if the diagonal is too poor, the pivoting is partial.</param>
    public SparseLu(Workspace workspace, ScaledRows rows, bool mayBeStatic)
    {
        this.workspace = workspace;
        using Arena scratch = new();
        Csr t = rows.AsCsr(scratch).Transposed(scratch);
        columns = new(t.Rows, t.Rows, new Span<double>(t.Values, t.Count).ToArray(),
            new Span<int>(t.Columns, t.Count).ToArray(), new Span<int>(t.Offsets, t.Rows + 1).ToArray());
        IsStatic = mayBeStatic && TryFillDiagonal();
        if (!IsStatic)
        {
            columns.DropZeros();
        }
    }

    public bool IsStatic { get; }

    private int Order => columns.RowCount;

    /// <summary>Exact for static pivots, and otherwise a guess. Beyond the limit it is only known to be so.</summary>
    public FillEstimate Cost(double mostWork)
    {
        ColumnOrdering kind = IsStatic ? ColumnOrdering.MinimumDegreeAtPlusA : ColumnOrdering.MinimumDegreeStS;
        ordering ??= Detached.Run(workspace.Meter, columns.NonZerosCount < 100_000, _ => AMD.Generate(columns, kind));
        if (counted.Cost.Work >= counted.Limit && mostWork > counted.Cost.Work)
        {
            counted = (mostWork, FillEstimate.Of(workspace.Meter, Order, Edges(ordering), mostWork));
        }

        return counted.Cost;
    }

    /// <summary>After <see cref="Cost"/>. False if a pivot is zero.</summary>
    public bool TryFactor()
    {
        try
        {
            lu = Detached.Run(workspace.Meter, counted.Cost.Work < 5e7, check =>
                SparseLU.Create(columns, ordering, IsStatic ? 1e-13 : 0.5, new Watch(check)));
            return true;
        }
        catch (Exception error) when (error.GetType() == typeof(Exception))
        {
            // CSparse has no type of its own for a zero pivot.
            return false;
        }
    }

    public override void Solve(Span<double> x) => lu!.Solve(x, x);

    /// <summary>The collector would keep large factors for long, since the calls around them allocate little.</summary>
    public void Dispose()
    {
        bool isLarge = lu is not null && counted.Cost.Entries > 5e5;
        lu = null;
        if (isLarge)
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        }
    }

    /// <summary>
    /// Gives each zero on the diagonal a small share of the pivot that eliminating its neighbours would leave. False,
    /// with nothing changed, if one has no such neighbour.
    /// </summary>
    private bool TryFillDiagonal()
    {
        (int[] starts, int[] rows, double[] values) = (columns.ColumnPointers, columns.RowIndices, columns.Values);
        int[] diagonal = [.. Enumerable.Range(0, Order).Select(j => Find(j, j))];
        List<(int Place, double Value)> changes = [];
        for (int j = 0; j < Order; j++)
        {
            double schur = 0;
            for (int k = starts[j]; k < starts[j + 1] && Math.Abs(values[diagonal[j]]) < Perturbation; k++)
            {
                double pivot = values[diagonal[rows[k]]];
                if (Math.Abs(pivot) >= Perturbation && Find(j, rows[k]) is >= 0 and var mirror)
                {
                    schur -= values[k] * values[mirror] / pivot;
                }
            }

            double least = Perturbation * Math.Clamp(schur, -1, 1);
            if (values[diagonal[j]] == 0 && least == 0)
            {
                return false;
            }

            if (Math.Abs(values[diagonal[j]]) < Math.Abs(least))
            {
                changes.Add((diagonal[j], least));
            }
        }

        changes.ForEach(change => values[change.Place] = change.Value);
        return true;

        int Find(int row, int column) =>
            Array.BinarySearch(rows, starts[column], starts[column + 1] - starts[column], row);
    }

    /// <summary>
    /// For AᵀA, each row joins its first column to its others, which fills in as the whole clique would. Long rows
    /// are left out, as the ordering leaves them out.
    /// </summary>
    private List<(int, int)> Edges(int[] order)
    {
        (int[] starts, int[] rows) = (columns.ColumnPointers, columns.RowIndices);
        int[] numbers = Permutation.Invert(order[..Order]), firsts = new int[Order], lengths = new int[Order];
        foreach (int row in rows.AsSpan(0, starts[Order]))
        {
            lengths[row]++;
        }

        Array.Fill(firsts, -1);
        int longest = ScaledRows.LongRow(Order);
        List<(int, int)> edges = new(starts[Order]);
        for (int j = 0; j < Order; j++)
        {
            foreach (int row in rows.AsSpan(starts[order[j]]..starts[order[j] + 1]))
            {
                int other = IsStatic ? numbers[row] : firsts[row] < 0 ? firsts[row] = j : firsts[row];
                if (other != j && (IsStatic || lengths[row] <= longest))
                {
                    edges.Add((Math.Max(j, other), Math.Min(j, other)));
                }
            }
        }

        return edges;
    }

    /// <summary>Ends a factorisation that is abandoned, or whose exchanges have filled the memory.</summary>
    private sealed class Watch(Action check) : IProgress<double>
    {
        private readonly long before = GC.GetAllocatedBytesForCurrentThread();

        public void Report(double value)
        {
            check();
            if (GC.GetAllocatedBytesForCurrentThread() - before > Arena.Limit * 0.7)
            {
                throw new InsufficientMemoryException(Factorization.TooLarge);
            }
        }
    }
}
