using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>The matrices between two levels, and the coarser level's own.</summary>
internal sealed unsafe class Transfer(CsrBuilder builder, Arena scratch, int threads, int rows)
{
    // An unknown is interpolated from at most this many, which keeps the coarser matrices sparse.
    private const int MostWeights = 4;

    private readonly SparseAccumulator?[] accumulators = new SparseAccumulator[threads];

    /// <summary>
    /// The classical interpolation matrix P. A strong neighbour that is not kept passes its coupling on to the kept
    /// ones that the two share, and any other coupling goes to the diagonal.
    /// </summary>
    public Csr Interpolation(Arena arena, Csr a, int* diagonal, Csr strong, int* splitting, int coarse) =>
        builder.Build(arena, a.Rows, coarse, (first, end, writer) =>
        {
            for (int row = first; row < end; row++)
            {
                writer.Reserve(a.Offsets[row + 1] - a.Offsets[row] + 1);
                (writer.Columns[0], writer.Values[0]) = (splitting[row], 1);
                writer.EndRow(splitting[row] >= 0 ? 1 : splitting[row] == Coarsening.Isolated ? 0
                    : Weights(a, diagonal, strong, splitting, row, writer));
            }
        });

    /// <summary>
    /// The Galerkin product R·A·P. Each row holds its entries left of the diagonal, then that, then the others.
    /// </summary>
    public Csr Galerkin(Arena arena, Csr r, Csr a, Csr p) =>
        builder.Build(arena, r.Rows, r.Rows, (first, end, writer) => CoarseRows(r, a, p, first, end, writer));

    private void CoarseRows(in Csr r, in Csr a, in Csr p, int first, int end, CsrBuilder.Writer writer)
    {
        SparseAccumulator own = AccumulatorOf(writer);
        for (int row = first; row < end; row++)
        {
            int start = r.Offsets[row];
            int wide =
                Combine(r.Columns + start, r.Values + start, r.Offsets[row + 1] - start, a, own.Places, own.Wide, 0);
            (own.Narrow.Columns[0], own.Narrow.Values[0], own.Places[row]) = (row, 0, 0);
            int length = Combine(own.Wide.Columns, own.Wide.Values, wide, p, own.Places, own.Narrow, 1);
            writer.Reserve(length);
            int* columns = writer.Columns;
            double* values = writer.Values;
            int low = 0, high = length - 1;
            for (int k = 1; k < length; k++)
            {
                int column = own.Narrow.Columns[k], isLow = column < row ? 1 : 0;
                columns[low] = columns[high] = column;
                values[low] = values[high] = own.Narrow.Values[k];
                (low, high) = (low + isLow, high - 1 + isLow);
            }

            (columns[low], values[low]) = (row, own.Narrow.Values[0]);
            writer.EndRow(length);
        }
    }

    /// <summary>Adds a weighted sum of a matrix's rows to a sparse row, and returns that row's new length.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static int Combine(int* rows, double* weights, int count, Csr m, int* places, Csr sum, int length)
    {
        for (nint i = 0; i < count; i++)
        {
            double weight = weights[i];
            for (nint k = m.Offsets[rows[i]], end = m.Offsets[rows[i] + 1]; k < end; k++)
            {
                int column = m.Columns[k], place = places[column];
                if ((uint)place < (uint)length && sum.Columns[place] == column)
                {
                    sum.Values[place] += weight * m.Values[k];
                }
                else
                {
                    (places[column], sum.Columns[length], sum.Values[length]) = (length, column, weight * m.Values[k]);
                    length++;
                }
            }
        }

        return length;
    }

    /// <summary>Keeps the largest weights, and their sum.</summary>
    private static int Truncate(int* columns, double* weights, int length)
    {
        double all = 0, kept = 0;
        for (int k = 0; k < length; k++)
        {
            all += weights[k];
        }

        for (int k = 0; k < MostWeights; k++)
        {
            int best = k;
            for (int other = k + 1; other < length; other++)
            {
                best = Math.Abs(weights[other]) > Math.Abs(weights[best]) ? other : best;
            }

            (columns[k], columns[best], weights[k], weights[best]) =
                (columns[best], columns[k], weights[best], weights[k]);
            kept += weights[k];
        }

        for (int k = 0; k < MostWeights && kept != 0; k++)
        {
            weights[k] *= all / kept;
        }

        return MostWeights;
    }

    private SparseAccumulator AccumulatorOf(CsrBuilder.Writer writer) =>
        accumulators[writer.Member] ??= new(scratch, rows);

    [MethodImpl(AggressiveOptimization)]
    private int Weights(in Csr a, int* diagonal, in Csr strong, int* splitting, int row, CsrBuilder.Writer writer)
    {
        SparseAccumulator own = AccumulatorOf(writer);
        int* places = own.Places, columns = writer.Columns, shared = own.Wide.Columns;
        double* weights = writer.Values, shares = own.Wide.Values;
        int* next = strong.Columns + strong.Offsets[row], last = strong.Columns + strong.Offsets[row + 1];
        int length = 0;
        for (int* other = next; other < last; other++)
        {
            if (splitting[*other] >= 0)
            {
                (places[*other], columns[length], weights[length]) = (length, *other, 0);
                length++;
            }
        }

        double pivot = 0;
        for (nint k = a.Offsets[row], end = a.Offsets[row + 1]; k < end; k++)
        {
            // The strong couplings are in the row's own order.
            int other = a.Columns[k];
            bool isStrong = next < last && *next == other;
            next += isStrong ? 1 : 0;
            if (isStrong && splitting[other] >= 0)
            {
                weights[places[other]] += a.Values[k];
                continue;
            }

            (int count, double total) = (0, 0);
            if (isStrong && splitting[other] == Coarsening.Fine)
            {
                double sign = a.Values[diagonal[other]] > 0 ? -1 : 1;
                for (nint j = a.Offsets[other], stop = a.Offsets[other + 1]; j < stop; j++)
                {
                    int place = places[a.Columns[j]];
                    if ((uint)place < (uint)length && columns[place] == a.Columns[j] && sign * a.Values[j] > 0)
                    {
                        (shared[count], shares[count]) = (place, a.Values[j]);
                        (count, total) = (count + 1, total + a.Values[j]);
                    }
                }
            }

            pivot += count == 0 && splitting[other] != Coarsening.Isolated ? a.Values[k] : 0;
            for (int j = 0; j < count; j++)
            {
                weights[shared[j]] += a.Values[k] / total * shares[j];
            }
        }

        // In a matrix far from a Laplacian, the couplings that went to the diagonal may cancel it.
        double given = a.Values[diagonal[row]], scale = -1 / (pivot / given > 1e-3 ? pivot : given);
        for (int k = 0; k < length; k++)
        {
            (columns[k], weights[k]) = (splitting[columns[k]], weights[k] * scale);
        }

        return length > MostWeights ? Truncate(columns, weights, length) : length;
    }

    /// <summary>
    /// One thread's sparse rows, and where each column stands in one. A place is believed only if the row confirms it,
    /// so the places are never cleared (Briggs and Torczon's sparse set).
    /// </summary>
    private sealed class SparseAccumulator(Arena arena, int rows)
    {
        public readonly int* Places = arena.Alloc<int>(rows);
        public readonly Csr Wide =
            new(1, rows, null, arena.Alloc<int>(rows, sparse: true), arena.Alloc<double>(rows, sparse: true));
        public readonly Csr Narrow =
            new(1, rows, null, arena.Alloc<int>(rows, sparse: true), arena.Alloc<double>(rows, sparse: true));
    }
}
