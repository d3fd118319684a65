using System.Numerics;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>Checks the caller's arrays and makes matrices of them, with no copy where they are in order.</summary>
internal static unsafe class MatrixInput
{
    public static HostMatrix Dense(Workspace workspace, int order, double* rows) =>
        new DenseMatrix(workspace, order, rows);

    /// <summary>The solvers' products find the bands again, and take them a vector at a time.</summary>
    public static HostMatrix Tridiagonal(Workspace workspace, int order, double* lower, double* diagonal, double* upper)
    {
        Require.That(order <= int.MaxValue / 3, "the order of A", $"at most {int.MaxValue / 3}", order);
        Require.AllFinite(lower, order - 1, 1, "lower");
        Require.AllFinite(diagonal, order, 1, "diagonal");
        Require.AllFinite(upper, order - 1, 1, "upper");
        Arena arena = workspace.Arena;
        Csr csr =
            new(order, order, arena.Alloc<int>(order + 1), arena.Alloc<int>(3 * order), arena.Alloc<double>(3 * order));
        int count = csr.Offsets[0] = 0;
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
    /// Rows may be unsorted and may repeat a column. <paramref name="entries"/> is the arrays' length.
    /// </summary>
    public static HostMatrix Sparse<TIndex>(
        Workspace workspace, int order, long entries, TIndex* offsets, TIndex* columns, double* values)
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

        bool sorted = true;
        long firstFault = long.MaxValue;
        Lock gate = new();
        workspace.Team.ForBlocks(order, 4096, (first, end) =>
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

        if (sorted && typeof(TIndex) == typeof(int))
        {
            return new SparseMatrix(workspace, new(order, order, (int*)offsets, (int*)columns, values));
        }

        using CsrBuilder builder = new(workspace.Team);
        return new SparseMatrix(workspace, builder.Build(workspace.Arena, order, order, (first, end, writer) =>
        {
            for (int row = first; row < end; row++)
            {
                int start = int.CreateTruncating(offsets[row]), length = int.CreateTruncating(offsets[row + 1]) - start;
                writer.Reserve(length);
                for (int k = 0; k < length; k++)
                {
                    writer.Columns[k] = int.CreateTruncating(columns[start + k]);
                    writer.Values[k] = values[start + k];
                }

                writer.EndUnsortedRow(length);
            }
        }));
    }
}
