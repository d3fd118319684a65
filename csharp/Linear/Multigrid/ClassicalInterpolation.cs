using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>The interpolation matrix P of Ruge and Stüben (1987).</summary>
internal sealed unsafe class ClassicalInterpolation(CsrBuilder builder, Arena scratch, int threads, int rows)
{
    // An unknown is interpolated from at most this many, which keeps the coarser matrices sparse.
    private const int MostWeights = 4;

    private readonly SparseAccumulator?[] accumulators = new SparseAccumulator[threads];

    /// <summary>
    /// A strong neighbour that is not kept passes its coupling on to the kept
    /// ones that the two share, and any other coupling goes to the diagonal.
    /// </summary>
    public Csr Build(Arena arena, Csr a, int* diagonal, Csr strong, int* splitting, int coarse) =>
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
        int* places = own.Places, columns = writer.Columns, shared = own.Shared;
        double* weights = writer.Values, shares = own.Shares;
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
    /// One thread's sparse row, and where each column stands in one. A place is believed only if the row confirms it,
    /// so the places are never cleared (Briggs and Torczon's sparse set).
    /// </summary>
    private sealed class SparseAccumulator(Arena arena, int rows)
    {
        public readonly int* Places = arena.Alloc<int>(rows);
        public readonly int* Shared = arena.Alloc<int>(rows, sparse: true);
        public readonly double* Shares = arena.Alloc<double>(rows, sparse: true);
    }
}
