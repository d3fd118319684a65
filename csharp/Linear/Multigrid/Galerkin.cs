using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Computes the next level's matrix R·A·P, one row at a time (Gustavson, 1978). A row of R combines some rows of A, and
/// the result combines some rows of P, so neither R·A nor A·P is ever stored.
/// </summary>
internal static unsafe class Galerkin
{
    /// <summary>
    /// Returns the product. Each row holds its entries left of the diagonal first, then the diagonal entry, and then
    /// the others, as <see cref="GaussSeidelSmoother"/> needs.
    /// </summary>
    public static Csr Product(CsrBuilder builder, Workspace workspace, Csr r, Csr a, Csr p)
    {
        using Arena scratch = new();
        Accumulator?[] rowsOfRa = new Accumulator[workspace.Team.Size];
        Accumulator?[] rowsOfRap = new Accumulator[workspace.Team.Size];
        return builder.Build(workspace.Arena, r.Rows, r.Rows, (first, end, writer) =>
        {
            rowsOfRa[writer.Member] ??= new(scratch, a.Rows);
            rowsOfRap[writer.Member] ??= new(scratch, r.Rows);
            Accumulator ra = rowsOfRa[writer.Member]!, rap = rowsOfRap[writer.Member]!;
            for (int row = first; row < end; row++)
            {
                int start = r.Offsets[row];
                ra.Combine(r.Columns + start, r.Values + start, r.Offsets[row + 1] - start, a);
                rap.Combine(ra.Columns, ra.Values, ra.Length, p);
                Write(rap, row, writer);
            }
        });
    }

    /// <summary>
    /// Writes a row with its entries on their own sides of the diagonal, which is stored even if it is zero.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Write(Accumulator sum, int row, CsrBuilder.Writer writer)
    {
        int* from = sum.Columns;
        int length = sum.Length + (new Span<int>(from, sum.Length).Contains(row) ? 0 : 1);
        writer.Reserve(length);
        int* columns = writer.Columns;
        double* values = writer.Values;
        int low = 0, high = length - 1;
        double diagonal = 0;
        for (int k = 0; k < sum.Length; k++)
        {
            // Each entry is written at both ends of the free range, and only the right end moves on. That spares a
            // branch which is hard to predict.
            int column = from[k];
            double value = sum.Values[k];
            columns[high] = column;
            columns[low] = column;
            values[high] = value;
            values[low] = value;
            low += column < row ? 1 : 0;
            high -= column > row ? 1 : 0;
            diagonal = column == row ? value : diagonal;
        }

        columns[low] = row;
        values[low] = diagonal;
        writer.EndRow(length);
    }

    /// <summary>
    /// Holds one thread's sparse row. The row is summed in a dense array, so that no branch depends on its pattern.
    /// </summary>
    private sealed class Accumulator(Arena arena, int width)
    {
        // This array holds only zeros between two rows.
        private readonly double* dense = arena.AllocZeroed<double>(width, sparse: true);
        private long capacity;

        public int* Columns { get; private set; }

        public double* Values { get; private set; }

        public int Length { get; private set; }

        /// <summary>Sets this row to a weighted sum of some rows of a matrix.</summary>
        [MethodImpl(AggressiveOptimization)]
        public void Combine(int* rows, double* weights, int count, Csr m)
        {
            Reserve(rows, count, m);

            // Up to four sums are read before any is written, or each read would wait for the last write.
            int* next = Columns;
            double* sums = dense;
            for (nint i = 0; i < count; i++)
            {
                nint row = rows[i], first = m.Offsets[row];
                int* c = m.Columns + first, end = m.Columns + m.Offsets[row + 1];
                double* v = m.Values + first;
                double weight = weights[i];
                for (; c + 4 <= end; c += 4, v += 4)
                {
                    double s0 = sums[c[0]], s1 = sums[c[1]], s2 = sums[c[2]], s3 = sums[c[3]];
                    next = Add(sums, next, c[0], s0, weight, v[0]);
                    next = Add(sums, next, c[1], s1, weight, v[1]);
                    next = Add(sums, next, c[2], s2, weight, v[2]);
                    next = Add(sums, next, c[3], s3, weight, v[3]);
                }

                if (c + 3 == end)
                {
                    double s0 = sums[c[0]], s1 = sums[c[1]], s2 = sums[c[2]];
                    next = Add(sums, next, c[0], s0, weight, v[0]);
                    next = Add(sums, next, c[1], s1, weight, v[1]);
                    next = Add(sums, next, c[2], s2, weight, v[2]);
                }
                else if (c + 2 == end)
                {
                    double s0 = sums[c[0]], s1 = sums[c[1]];
                    next = Add(sums, next, c[0], s0, weight, v[0]);
                    next = Add(sums, next, c[1], s1, weight, v[1]);
                }
                else if (c < end)
                {
                    next = Add(sums, next, c[0], sums[c[0]], weight, v[0]);
                }
            }

            Collect(next);
        }

        /// <summary>
        /// Adds a term to a column's sum, and returns the new end of the list of columns. A column is listed whenever
        /// its sum was zero. If that happens twice, <see cref="Collect"/> finds nothing the second time.
        /// </summary>
        [MethodImpl(AggressiveInlining)]
        private static int* Add(double* sums, int* next, int column, double sum, double weight, double value)
        {
            *next = column;
            sums[column] = double.MultiplyAddEstimate(weight, value, sum);
            return next + (BitConverter.DoubleToInt64Bits(sum) == 0 ? 1 : 0);
        }

        /// <summary>
        /// Makes room for all the terms of the given rows, and for the one more that <see cref="Add"/> writes.
        /// </summary>
        [MethodImpl(AggressiveInlining)]
        private void Reserve(int* rows, int count, in Csr m)
        {
            long terms = 1;
            for (nint i = 0; i < count; i++)
            {
                terms += m.Offsets[rows[i] + 1] - m.Offsets[rows[i]];
            }

            if (terms > capacity)
            {
                capacity = 2 * terms;
                Columns = arena.Alloc<int>(capacity, sparse: true);
                Values = arena.Alloc<double>(capacity, sparse: true);
            }
        }

        /// <summary>
        /// Moves the sums of the listed columns from the dense array into the sparse row, and leaves out zeros.
        /// </summary>
        [MethodImpl(AggressiveInlining)]
        private void Collect(int* endOfList)
        {
            int* listed = Columns;
            double* sums = dense, values = Values;
            int length = 0;
            for (int* each = listed; each < endOfList; each++)
            {
                int column = *each;
                double sum = sums[column];
                sums[column] = 0;
                if (sum != 0)
                {
                    listed[length] = column;
                    values[length] = sum;
                    length++;
                }
            }

            Length = length;
        }
    }
}
