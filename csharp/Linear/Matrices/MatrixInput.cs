using System.Numerics;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Checks the caller's arrays, and makes a <see cref="HostMatrix"/> of them. Dense rows, and sorted sparse rows with
/// 32-bit indices, are used in place. Any other layout is copied into sorted sparse rows.
/// </summary>
internal static unsafe class MatrixInput
{
    // A thread checks this many rows at once, which is enough to repay its start.
    private const int RowsPerTask = 4096;

    public static HostMatrix Dense(Workspace workspace, int order, double* rows) =>
        new DenseMatrix(workspace, order, rows);

    /// <summary>
    /// Stores the bands as sparse rows. That costs the products no speed, since they find the bands again.
    /// </summary>
    public static HostMatrix Tridiagonal(Workspace workspace, int order, double* lower, double* diagonal, double* upper)
    {
        Require.That(order <= int.MaxValue / 3, "the order of A", $"at most {int.MaxValue / 3}", order);
        Require.AllFinite(lower, order - 1, 1, "lower");
        Require.AllFinite(diagonal, order, 1, "diagonal");
        Require.AllFinite(upper, order - 1, 1, "upper");
        Arena arena = workspace.Arena;
        Csr csr =
            new(order, order, arena.Alloc<int>(order + 1), arena.Alloc<int>(3 * order), arena.Alloc<double>(3 * order));
        csr.Offsets[0] = 0;
        int count = 0;
        for (int row = 0; row < order; row++)
        {
            for (int column = Math.Max(row - 1, 0); column <= Math.Min(row + 1, order - 1); column++, count++)
            {
                csr.Columns[count] = column;
                csr.Values[count] = column < row ? lower[column] : column == row ? diagonal[row] : upper[row];
            }

            csr.Offsets[row + 1] = count;
        }

        return new SparseMatrix(workspace, csr);
    }

    /// <summary>
    /// Reads compressed rows, which may be unsorted and may repeat a column. The arrays of columns and of values have
    /// the length <paramref name="entries"/>.
    /// </summary>
    public static HostMatrix Sparse<TIndex>(
        Workspace workspace, int order, long entries, TIndex* offsets, TIndex* columns, double* values)
        where TIndex : unmanaged, IBinaryInteger<TIndex>
    {
        CheckOffsets(order, entries, offsets);
        bool isSorted = CheckColumns(workspace.Team, order, offsets, columns);
        Csr csr = isSorted && typeof(TIndex) == typeof(int)
            ? new(order, order, (int*)offsets, (int*)columns, values)
            : SortedCopy(workspace, order, offsets, columns, values);
        return new SparseMatrix(workspace, csr);
    }

    private static void CheckOffsets<TIndex>(int order, long entries, TIndex* offsets)
        where TIndex : unmanaged, IBinaryInteger<TIndex>
    {
        long most = Math.Min(entries, int.MaxValue);
        for (long row = 0, last = 0; row <= order; row++)
        {
            long offset = long.CreateTruncating(offsets[row]);
            if (offset < last || offset > (row == 0 ? 0 : most))
            {
                Require.That(false, $"A's indptr[{row}]", $"from {last} to {(row == 0 ? 0 : most)}", offset);
            }

            last = offset;
        }
    }

    /// <summary>
    /// Checks that the columns are in range, and returns whether they rise strictly within every row.
    /// </summary>
    private static bool CheckColumns<TIndex>(Team team, int order, TIndex* offsets, TIndex* columns)
        where TIndex : unmanaged, IBinaryInteger<TIndex>
    {
        // The error names the first fault, whichever thread finds it.
        bool sorted = true;
        long firstFault = long.MaxValue;
        Lock gate = new();
        team.ForBlocks(order, RowsPerTask, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                long last = -1, stop = long.CreateTruncating(offsets[row + 1]);
                for (long k = long.CreateTruncating(offsets[row]); k < stop; k++)
                {
                    long column = long.CreateTruncating(columns[k]);
                    if ((ulong)column >= (ulong)order)
                    {
                        lock (gate)
                        {
                            firstFault = Math.Min(firstFault, k);
                            return;
                        }
                    }

                    if (column <= last && sorted)
                    {
                        sorted = false;
                    }

                    last = column;
                }
            }
        });
        if (firstFault != long.MaxValue)
        {
            Require.That(false, $"A's indices[{firstFault}]", $"from 0 to {order - 1}", columns[firstFault]);
        }

        return sorted;
    }

    private static Csr SortedCopy<TIndex>(
        Workspace workspace, int order, TIndex* offsets, TIndex* columns, double* values)
        where TIndex : unmanaged, IBinaryInteger<TIndex>
    {
        using CsrBuilder builder = new(workspace.Team);
        return builder.Build(workspace.Arena, order, order, (first, end, writer) =>
        {
            for (int row = first; row < end; row++)
            {
                int start = int.CreateTruncating(offsets[row]);
                int length = int.CreateTruncating(offsets[row + 1]) - start;
                writer.Reserve(length);
                for (int k = 0; k < length; k++)
                {
                    writer.Columns[k] = int.CreateTruncating(columns[start + k]);
                    writer.Values[k] = values[start + k];
                }

                writer.EndUnsortedRow(length);
            }
        });
    }
}
