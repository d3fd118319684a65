using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>
/// The coarser level's matrix R·A·P, row by row (Gustavson, 1978), with no product of two ever stored.
/// </summary>
internal static unsafe class Galerkin
{
    /// <summary>Each row holds its entries left of the diagonal, then that, then the others.</summary>
    public static Csr Product(CsrBuilder builder, Workspace workspace, Csr r, Csr a, Csr p)
    {
        using Arena scratch = new();
        (Accumulator Fine, Accumulator Coarse)[] own = new (Accumulator, Accumulator)[workspace.Team.Size];
        return builder.Build(workspace.Arena, r.Rows, r.Rows, (first, end, writer) =>
        {
            ref (Accumulator Fine, Accumulator Coarse) pair = ref own[writer.Member];
            (pair.Fine, pair.Coarse) = (pair.Fine ?? new(scratch, a.Rows), pair.Coarse ?? new(scratch, r.Rows));
            for (int row = first; row < end; row++)
            {
                int start = r.Offsets[row];
                pair.Fine.Combine(r.Columns + start, r.Values + start, r.Offsets[row + 1] - start, a);
                pair.Coarse.Combine(pair.Fine.Columns, pair.Fine.Values, pair.Fine.Length, p);
                Write(pair.Coarse, row, writer);
            }
        });
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Write(Accumulator sum, int row, CsrBuilder.Writer writer)
    {
        int* from = sum.Columns;
        int length = sum.Length + (new Span<int>(from, sum.Length).Contains(row) ? 0 : 1);
        writer.Reserve(length);
        int* columns = writer.Columns;
        double* values = writer.Values;
        (int low, int high, double diagonal) = (0, length - 1, 0);
        for (int k = 0; k < sum.Length; k++)
        {
            (int column, double value) = (from[k], sum.Values[k]);
            columns[low] = columns[high] = column;
            values[low] = values[high] = value;
            (low, high) = (low + (column < row ? 1 : 0), high - (column > row ? 1 : 0));
            diagonal = column == row ? value : diagonal;
        }

        (columns[low], values[low]) = (row, diagonal);
        writer.EndRow(length);
    }

    /// <summary>One thread's sparse row, summed in a dense one so that no branch depends on the pattern.</summary>
    private sealed class Accumulator(Arena arena, int width)
    {
        // All zero between two rows.
        private readonly double* dense = arena.AllocZeroed<double>(width, sparse: true);
        private long capacity;

        public int* Columns { get; private set; }

        public double* Values { get; private set; }

        public int Length { get; private set; }

        /// <summary>Becomes a weighted sum of a matrix's rows.</summary>
        [MethodImpl(AggressiveOptimization)]
        public void Combine(int* rows, double* weights, int count, Csr m)
        {
            long terms = 1;
            for (nint i = 0; i < count; i++)
            {
                terms += m.Offsets[rows[i] + 1] - m.Offsets[rows[i]];
            }

            if (terms > capacity)
            {
                Columns = arena.Alloc<int>(capacity = 2 * terms, sparse: true);
                Values = arena.Alloc<double>(capacity, sparse: true);
            }

            // A row's sums are all read before any is written, or each read would wait for the last write.
            int* listed = Columns, next = listed;
            double* sums = dense, values = Values;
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

            int length = 0;
            for (int* each = listed; each < next; each++)
            {
                int column = *each;
                double sum = sums[column];
                sums[column] = 0;
                if (sum != 0)
                {
                    (listed[length], values[length]) = (column, sum);
                    length++;
                }
            }

            Length = length;
        }

        /// <summary>A column is listed whenever its sum is zero. If that is twice, the second finds nothing.</summary>
        [MethodImpl(AggressiveInlining)]
        private static int* Add(double* sums, int* next, int column, double sum, double weight, double value)
        {
            (*next, sums[column]) = (column, double.MultiplyAddEstimate(weight, value, sum));
            return next + (BitConverter.DoubleToInt64Bits(sum) == 0 ? 1 : 0);
        }
    }
}
