using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Coarsens a level by smoothed aggregation (Vaněk, Mandel and Brezina, 1996). Neighbouring unknowns are gathered into
/// aggregates, each of which becomes one unknown of the next level. This divides the order by 6 to 30, where the
/// classical way divides it by 2 to 4, but it is as good only for a symmetric matrix whose couplings are alike in every
/// direction.
/// </summary>
internal static unsafe class Aggregation
{
    // This marks an unknown that is in no aggregate.
    private const int Free = -1;

    // A cancelled call is noticed after this many aggregates.
    private const int AggregatesBetweenPolls = 8192;

    // These limits were chosen by trial. Outside them, the classical way is the safer choice.
    private const int LeastOrder = 20_000, LongestRow = 32;
    private const double MostAnisotropicShare = 0.05;

    // A coupling is strong if it is above the first share of the diagonal. In a long row all couplings are small, so it
    // is also strong above the second share of the diagonal over the row's length. Both were chosen by trial.
    private const double StrongShare = 0.03, StrongShareOfMean = 0.8;

    /// <summary>
    /// Whether aggregation suits a matrix. A graph that no numbering gives a narrow band is no mesh, and its coarse
    /// levels would be dense.
    /// </summary>
    public static bool Suits(HostMatrix matrix) =>
        matrix is SparseMatrix { Order: >= LeastOrder } &&
        matrix.Survey is { IsDominant: true, AnisotropicShare: < MostAnisotropicShare, LongestRow: <= LongestRow } &&
        matrix.Survey.Bandwidth < RowSurvey.NarrowBandShare * matrix.Order && matrix.IsSymmetric;

    /// <summary>
    /// Writes each unknown's aggregate, or a negative number if it is isolated, and returns how many there are.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static int Aggregate(ProgressMeter meter, Csr a, int* aggregates)
    {
        new Span<int>(aggregates, a.Rows).Fill(Free);
        int count = 0;
        for (int row = 0; row < a.Rows; row++)
        {
            if (aggregates[row] == Free && TryStartAggregate(a, row, aggregates, count))
            {
                count++;
                if (count % AggregatesBetweenPolls == 0)
                {
                    meter.Add(0);
                }
            }
        }

        // The other unknowns join a neighbour's aggregate. Its number is stored in a negative form at first, so that no
        // further unknown joins through them, and no aggregate grows into a chain.
        for (int row = 0; row < a.Rows; row++)
        {
            if (aggregates[row] == Free)
            {
                aggregates[row] = Flip(StrongestAggregate(a, row, aggregates));
            }
        }

        for (int row = 0; row < a.Rows; row++)
        {
            aggregates[row] = Math.Max(aggregates[row], Flip(aggregates[row]));
        }

        return count;
    }

    /// <summary>
    /// Builds the interpolation matrix. Each column starts as 1 on its aggregate and 0 elsewhere, and is then smoothed
    /// by one Jacobi step of the given weight.
    /// </summary>
    public static Csr Interpolation(
        CsrBuilder builder, Arena arena, Csr a, int* aggregates, int count, double weight) =>
        builder.Build(arena, a.Rows, count, (first, end, writer) =>
            WriteRows(a, aggregates, weight, first, end, writer));

    /// <summary>
    /// Turns an aggregate's number into one below <see cref="Free"/>, and back again. Free itself stays as it is.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static int Flip(int aggregate) => (2 * Free) - aggregate;

    /// <summary>
    /// The aggregate of the neighbour with the strongest coupling, among those that have one, or <see cref="Free"/>.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static int StrongestAggregate(in Csr a, int row, int* aggregates)
    {
        int best = Free;
        double strongest = 0;
        for (nint k = a.Offsets[row], end = a.Offsets[row + 1]; k < end; k++)
        {
            int aggregate = aggregates[a.Columns[k]];
            if (aggregate >= 0 && Math.Abs(a.Values[k]) > strongest)
            {
                best = aggregate;
                strongest = Math.Abs(a.Values[k]);
            }
        }

        return best;
    }

    /// <summary>Makes an aggregate of an unknown and its strong neighbours, if it has some and all are free.</summary>
    [MethodImpl(AggressiveInlining)]
    private static bool TryStartAggregate(in Csr a, int row, int* aggregates, int number)
    {
        nint first = a.Offsets[row], end = a.Offsets[row + 1];
        double toShare = -1 / a.Values[a.DiagonalOf(row)];
        double threshold = double.MinNative(StrongShare, StrongShareOfMean / (end - first));
        bool hasStrongNeighbour = false;
        for (nint k = first; k < end; k++)
        {
            if (a.Values[k] * toShare > threshold)
            {
                if (aggregates[a.Columns[k]] != Free)
                {
                    return false;
                }

                hasStrongNeighbour = true;
            }
        }

        if (!hasStrongNeighbour)
        {
            return false;
        }

        for (nint k = first; k < end; k++)
        {
            if (a.Values[k] * toShare > threshold || a.Columns[k] == row)
            {
                aggregates[a.Columns[k]] = number;
            }
        }

        return true;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void WriteRows(Csr a, int* aggregates, double weight, int first, int end, CsrBuilder.Writer writer)
    {
        for (int row = first; row < end; row++)
        {
            nint k = a.Offsets[row], stop = a.Offsets[row + 1];
            writer.Reserve((int)(stop - k) + 1);
            int* columns = writer.Columns;
            double* values = writer.Values;
            double factor = -weight / a.Values[a.DiagonalOf(row)];
            int length = aggregates[row] < 0 ? 0 : 1;
            columns[0] = aggregates[row];
            values[0] = 1;
            for (; k < stop; k++)
            {
                // The aggregate is written after the row's end, so that the search is sure to find it. The row grows
                // only if it is found there.
                int aggregate = aggregates[a.Columns[k]];
                columns[length] = aggregate;
                values[length] = 0;
                int place = 0;
                while (columns[place] != aggregate)
                {
                    place++;
                }

                values[place] += factor * a.Values[k];
                length += place == length && aggregate >= 0 ? 1 : 0;
            }

            writer.EndRow(length);
        }
    }
}
