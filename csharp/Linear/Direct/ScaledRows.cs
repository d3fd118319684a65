using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// The matrix that is factored: its columns are equilibrated, its null space and its unused unknowns are pinned, and
/// each row's magnitudes sum to 1. A sparse matrix's long rows are made smaller still, since a pivot in one would fill
/// all that follow.
/// </summary>
internal sealed unsafe class ScaledRows
{
    private readonly HostMatrix matrix;
    private readonly double* columns;
    private readonly ArenaArray<double> rows;

    // The rows whose diagonals are added to.
    private readonly bool* isPinned;

    public ScaledRows(HostMatrix matrix, double* columns, NullSpace? nullSpace)
    {
        this.matrix = matrix;
        this.columns = columns;
        rows = matrix.Workspace.Arena.AllocArray<double>(matrix.Order);
        isPinned = matrix.Workspace.Arena.Alloc<bool>(matrix.Order);
        for (int row = 0; row < matrix.Order; row++)
        {
            isPinned[row] = matrix.ZeroLines.IsUnused(row);
        }

        foreach (int row in nullSpace is null ? [] : nullSpace.Pins.Span)
        {
            isPinned[row] = true;
        }

        bool isDense = matrix is DenseMatrix ? matrix.IsDense : matrix.Entries > 0.1 * Order * Order;
        matrix.ForRowBlocks((first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                (HostMatrix.Row entries, double sum, int length) = (matrix.RowAt(row), 0, 0);
                for (int k = 0; k < entries.Count; k++)
                {
                    sum += Math.Abs(entries.Values[k]) * ColumnFactor(entries.Column(k));
                    length += entries.Values[k] != 0 ? 1 : 0;
                }

                rows[row] = (sum > 1e-300 ? 1 / sum : 1) * (!isDense && length > LongRow(Order) ? 1e-4 : 1);
            }
        });
    }

    public int Order => rows.Length;

    public bool ScalesColumns => columns is not null;

    /// <summary>The length from which the ordering takes a row for dense.</summary>
    public static int LongRow(int order) => Math.Max(16, 10 * (int)Math.Sqrt(order));

    public double RowFactor(int row) => rows[row];

    [MethodImpl(AggressiveInlining)]
    public double ColumnFactor(int column) => columns is null ? 1 : columns[column];

    /// <summary>Writes a row's entries over zeros.</summary>
    public void WriteDense(int row, Span<double> target)
    {
        HostMatrix.Row entries = matrix.RowAt(row);
        for (int k = 0; k < entries.Count; k++)
        {
            target[entries.Column(k)] = entries.Values[k] * ColumnFactor(entries.Column(k)) * rows[row];
        }

        target[row] += Pin(row);
    }

    /// <summary>With no zero stored, except that every row has its diagonal.</summary>
    public Csr AsCsr(Arena arena)
    {
        using CsrBuilder builder = new(matrix.Workspace.Team);
        return builder.Build(arena, Order, Order, (first, end, writer) =>
        {
            for (int row = first; row < end; row++)
            {
                (HostMatrix.Row entries, int length) = (matrix.RowAt(row), 1);
                writer.Reserve(entries.Count + 2);
                (writer.Columns[0], writer.Values[0]) = (row, Pin(row));
                for (int k = 0; k < entries.Count; k++)
                {
                    int column = entries.Column(k), place = column == row ? 0 : length;
                    double value = entries.Values[k] * ColumnFactor(column) * rows[row];
                    (writer.Columns[place], writer.Values[place]) = (column, value + (place == 0 ? Pin(row) : 0));
                    length += place > 0 && value != 0 ? 1 : 0;
                }

                writer.EndRow(length);
            }
        });
    }

    /// <summary>Writes the product with x.</summary>
    public void Multiply(ArenaArray<double> x, ArenaArray<double> product)
    {
        matrix.ForRowBlocks((first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                (HostMatrix.Row entries, double sum) = (matrix.RowAt(row), 0);
                for (int k = 0; k < entries.Count; k++)
                {
                    sum += entries.Values[k] * ColumnFactor(entries.Column(k)) * x[entries.Column(k)];
                }

                product[row] = (sum * rows[row]) + (Pin(row) * x[row]);
            }
        });
    }

    private double Pin(int row) => isPinned[row] ? Math.CopySign(1, matrix.At(row, row)) : 0;
}
