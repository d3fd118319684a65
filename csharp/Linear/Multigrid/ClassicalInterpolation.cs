using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Builds the interpolation matrix P of Ruge and Stüben (1987). An unknown that the next level keeps is copied from
/// there. Any other is a weighted sum of its strong neighbours that are kept, with weights that make its own equation
/// hold for a smooth error.
/// </summary>
/// <remarks>
/// The equation also has other neighbours. A strong one that is not kept passes its coupling on to the kept unknowns
/// that the two share. Any other coupling is added to the diagonal.
/// </remarks>
internal sealed unsafe class ClassicalInterpolation(CsrBuilder builder, Arena scratch, int threads, int rows)
{
    // An unknown is interpolated from at most this many, which keeps the coarser matrices sparse. This is hypre's
    // default too.
    private const int MostWeights = 4;

    // In a matrix far from a Laplacian, the couplings that go to the diagonal may cancel it. If less than this share of
    // it is left, the diagonal is used as it was given. The share was chosen by trial.
    private const double LeastDiagonalShare = 1e-3;

    private readonly RowScratch?[] scratchOfThread = new RowScratch[threads];

    /// <param name="arena">The arena that holds the result.</param>
    /// <param name="a">The level's matrix.</param>
    /// <param name="diagonal">The place of each row's diagonal entry.</param>
    /// <param name="strong">The pattern of the strong couplings.</param>
    /// <param name="splitting">
    /// Each unknown's number on the next level, or its label from <see cref="Coarsening"/>.
    /// </param>
    /// <param name="coarse">The order of the next level.</param>
    public Csr Build(Arena arena, Csr a, int* diagonal, Csr strong, int* splitting, int coarse) =>
        builder.Build(arena, a.Rows, coarse, (first, end, writer) =>
        {
            for (int row = first; row < end; row++)
            {
                writer.Reserve(a.Offsets[row + 1] - a.Offsets[row] + 1);
                if (splitting[row] >= 0)
                {
                    writer.Columns[0] = splitting[row];
                    writer.Values[0] = 1;
                    writer.EndRow(1);
                }
                else
                {
                    bool isIsolated = splitting[row] == Coarsening.Isolated;
                    writer.EndRow(isIsolated ? 0 : WriteWeights(a, diagonal, strong, splitting, row, writer));
                }
            }
        });

    /// <summary>
    /// Keeps the largest weights, and rescales them so that their sum stays the same. Returns their number.
    /// </summary>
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

            (columns[k], columns[best]) = (columns[best], columns[k]);
            (weights[k], weights[best]) = (weights[best], weights[k]);
            kept += weights[k];
        }

        if (kept != 0)
        {
            for (int k = 0; k < MostWeights; k++)
            {
                weights[k] *= all / kept;
            }
        }

        return MostWeights;
    }

    /// <summary>
    /// Divides the coupling to a neighbour among the row's kept unknowns, in proportion to the neighbour's own
    /// couplings to them. Returns false if it has none. The row so far is given by its columns, weights and length.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static bool TryPassOn(
        in Csr a, int* diagonal, int neighbour, double coupling, RowScratch own, int* columns, double* weights,
        int length)
    {
        int* places = own.Places, sharedPlaces = own.SharedPlaces;
        double* sharedValues = own.SharedValues;
        double sign = a.Values[diagonal[neighbour]] > 0 ? -1 : 1;
        int count = 0;
        double total = 0;
        for (nint j = a.Offsets[neighbour], stop = a.Offsets[neighbour + 1]; j < stop; j++)
        {
            int place = places[a.Columns[j]];
            if ((uint)place < (uint)length && columns[place] == a.Columns[j] && sign * a.Values[j] > 0)
            {
                sharedPlaces[count] = place;
                sharedValues[count] = a.Values[j];
                count++;
                total += a.Values[j];
            }
        }

        for (int j = 0; j < count; j++)
        {
            weights[sharedPlaces[j]] += coupling / total * sharedValues[j];
        }

        return count > 0;
    }

    private RowScratch ScratchOf(CsrBuilder.Writer writer) =>
        scratchOfThread[writer.Member] ??= new(scratch, rows);

    /// <summary>Writes the row of an unknown that is not kept, and returns its length.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int WriteWeights(in Csr a, int* diagonal, in Csr strong, int* splitting, int row, CsrBuilder.Writer writer)
    {
        RowScratch own = ScratchOf(writer);
        int* places = own.Places, columns = writer.Columns;
        double* weights = writer.Values;
        int* next = strong.Columns + strong.Offsets[row], last = strong.Columns + strong.Offsets[row + 1];
        int length = 0;
        for (int* other = next; other < last; other++)
        {
            if (splitting[*other] >= 0)
            {
                places[*other] = length;
                columns[length] = *other;
                weights[length] = 0;
                length++;
            }
        }

        double pivot = 0;
        for (nint k = a.Offsets[row], end = a.Offsets[row + 1]; k < end; k++)
        {
            // The strong couplings are in the row's own order, so one pointer can follow them alongside.
            int other = a.Columns[k];
            bool isStrong = next < last && *next == other;
            next += isStrong ? 1 : 0;
            if (isStrong && splitting[other] >= 0)
            {
                weights[places[other]] += a.Values[k];
                continue;
            }

            bool isPassedOn = isStrong && splitting[other] == Coarsening.Fine &&
                TryPassOn(a, diagonal, other, a.Values[k], own, columns, weights, length);

            // The diagonal entry itself is added here too. An isolated neighbour has no smooth error, and is left out.
            pivot += !isPassedOn && splitting[other] != Coarsening.Isolated ? a.Values[k] : 0;
        }

        double given = a.Values[diagonal[row]];
        double scale = -1 / (pivot / given > LeastDiagonalShare ? pivot : given);
        for (int k = 0; k < length; k++)
        {
            columns[k] = splitting[columns[k]];
            weights[k] *= scale;
        }

        return length > MostWeights ? Truncate(columns, weights, length) : length;
    }

    /// <summary>
    /// Holds one thread's work arrays. The places say where each column stands in the row that is being written. A
    /// place is believed only if the row confirms it, so they are never cleared (Briggs and Torczon's sparse set).
    /// </summary>
    private sealed class RowScratch(Arena arena, int rows)
    {
        public readonly int* Places = arena.Alloc<int>(rows);
        public readonly int* SharedPlaces = arena.Alloc<int>(rows, sparse: true);
        public readonly double* SharedValues = arena.Alloc<double>(rows, sparse: true);
    }
}
