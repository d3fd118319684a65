using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Presents a matrix in the form in which it is factored, without copying it. The columns are equilibrated, and each
/// row is scaled so that its magnitudes sum to 1, which lets pivoting compare rows fairly. A sparse matrix's long rows
/// are made smaller still, since a pivot in one would fill all the rows that follow.
/// </summary>
/// <remarks>
/// One row for each vector of a known null space is pinned, and so is the row of each unused unknown. Pinning a row
/// adds 1 to the magnitude of its diagonal entry, which makes the matrix regular.
/// </remarks>
internal sealed unsafe class ScaledRows
{
    // A long row is scaled down by this factor, so that it gives a pivot only if the other rows' entries are tiny. The
    // factor was chosen by trial, and trades fill against stability.
    private const double LongRowFactor = 1e-4;

    private readonly HostMatrix matrix;
    private readonly double* columnFactors;
    private readonly ArenaArray<double> rowFactors;

    // This says of each row whether it is pinned.
    private readonly bool* isPinned;

    public ScaledRows(HostMatrix matrix, double* columnFactors, NullSpace? nullSpace)
    {
        this.matrix = matrix;
        this.columnFactors = columnFactors;
        rowFactors = matrix.Workspace.Arena.AllocArray<double>(matrix.Order);
        isPinned = matrix.Workspace.Arena.Alloc<bool>(matrix.Order);
        for (int row = 0; row < matrix.Order; row++)
        {
            isPinned[row] = matrix.ZeroLines.IsUnused(row);
        }

        foreach (int row in nullSpace is null ? [] : nullSpace.Pins.Span)
        {
            isPinned[row] = true;
        }

        bool isDense = matrix is DenseMatrix ? matrix.IsDense : HasManyEntries(matrix);
        matrix.ForRowBlocks((first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                rowFactors[row] = FindRowFactor(row, isDense);
            }
        });
    }

    public int Order => rowFactors.Length;

    public bool ScalesColumns => columnFactors is not null;

    /// <summary>
    /// The length above which a row is long. This is the rule by which CSparse's ordering leaves a row out.
    /// </summary>
    public static int LongRow(int order) => Math.Max(16, 10 * (int)Math.Sqrt(order));

    public double RowFactor(int row) => rowFactors[row];

    [MethodImpl(AggressiveInlining)]
    public double ColumnFactor(int column) => columnFactors is null ? 1 : columnFactors[column];

    /// <summary>Writes a row's entries into a dense row, which must hold zeros.</summary>
    public void WriteDense(int row, Span<double> target)
    {
        HostMatrix.Row entries = matrix.RowAt(row);
        for (int k = 0; k < entries.Count; k++)
        {
            target[entries.Column(k)] = entries.Values[k] * ColumnFactor(entries.Column(k)) * rowFactors[row];
        }

        target[row] += PinTerm(row);
    }

    /// <summary>
    /// Returns the matrix in compressed rows. Each row starts with its diagonal entry, and stores no other zero.
    /// </summary>
    public Csr AsCsr(Arena arena)
    {
        using CsrBuilder builder = new(matrix.Workspace.Team);
        return builder.Build(arena, Order, Order, (first, end, writer) =>
        {
            for (int row = first; row < end; row++)
            {
                WriteSparse(row, writer);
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
                HostMatrix.Row entries = matrix.RowAt(row);
                double sum = 0;
                for (int k = 0; k < entries.Count; k++)
                {
                    sum += entries.Values[k] * ColumnFactor(entries.Column(k)) * x[entries.Column(k)];
                }

                product[row] = (sum * rowFactors[row]) + (PinTerm(row) * x[row]);
            }
        });
    }

    private static bool HasManyEntries(HostMatrix matrix) =>
        matrix.Entries > HostMatrix.DenseShare * matrix.Order * matrix.Order;

    private double FindRowFactor(int row, bool isDense)
    {
        HostMatrix.Row entries = matrix.RowAt(row);
        double sum = 0;
        int length = 0;
        for (int k = 0; k < entries.Count; k++)
        {
            sum += Math.Abs(entries.Values[k]) * ColumnFactor(entries.Column(k));
            length += entries.Values[k] != 0 ? 1 : 0;
        }

        double factor = sum > DoubleLimits.LeastDivisor ? 1 / sum : 1;
        return !isDense && length > LongRow(Order) ? factor * LongRowFactor : factor;
    }

    private void WriteSparse(int row, CsrBuilder.Writer writer)
    {
        HostMatrix.Row entries = matrix.RowAt(row);
        writer.Reserve(entries.Count + 1);
        writer.Columns[0] = row;
        writer.Values[0] = PinTerm(row);
        int length = 1;
        for (int k = 0; k < entries.Count; k++)
        {
            int column = entries.Column(k);
            double value = entries.Values[k] * ColumnFactor(column) * rowFactors[row];
            if (column == row)
            {
                writer.Values[0] += value;
            }
            else if (value != 0)
            {
                writer.Columns[length] = column;
                writer.Values[length] = value;
                length++;
            }
        }

        writer.EndRow(length);
    }

    /// <summary>What pinning adds to a row's diagonal entry.</summary>
    private double PinTerm(int row) => isPinned[row] ? Math.CopySign(1, matrix.At(row, row)) : 0;
}
