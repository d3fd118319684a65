using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>
/// Smoothed aggregation (Vaněk, Mandel and Brezina, 1996). It coarsens by 6 to 30 where the classical way does by 2 to
/// 4, but is only as good for a symmetric matrix whose couplings are alike in every direction.
/// </summary>
internal static unsafe class Aggregation
{
    private const int Free = -1;

    /// <summary>
    /// A graph that no numbering gives a narrow band is no mesh, and its coarse levels would be dense.
    /// </summary>
    public static bool Suits(HostMatrix matrix) =>
        matrix is SparseMatrix { Order: >= 20_000 } &&
        matrix.Survey is { IsDominant: true, Anisotropic: < 0.05, LongestRow: <= 32 } &&
        matrix.Survey.Bandwidth < matrix.Order / 16.0 && matrix.IsSymmetric;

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
            if (aggregates[row] == Free && TryGather(a, row, aggregates, count) && ++count % 8192 == 0)
            {
                meter.Add(0);
            }
        }

        // The others join their strongest neighbour's. They are marked at first, so that no aggregate grows a tail.
        for (int row = 0; row < a.Rows; row++)
        {
            double strongest = 0;
            for (nint k = a.Offsets[row], end = aggregates[row] == Free ? a.Offsets[row + 1] : k; k < end; k++)
            {
                if (aggregates[a.Columns[k]] is >= 0 and var joined && Math.Abs(a.Values[k]) > strongest)
                {
                    (aggregates[row], strongest) = (-2 - joined, Math.Abs(a.Values[k]));
                }
            }
        }

        for (int row = 0; row < a.Rows; row++)
        {
            aggregates[row] = Math.Max(aggregates[row], -2 - aggregates[row]);
        }

        return count;
    }

    /// <summary>
    /// The interpolation matrix: a Jacobi step of this weight on the aggregates' indicator functions.
    /// </summary>
    public static Csr Interpolation(
        CsrBuilder builder, Arena arena, Csr a, int* aggregates, int count, double weight) =>
        builder.Build(arena, a.Rows, count, (first, end, writer) =>
            WriteRows(a, aggregates, weight, first, end, writer));

    /// <summary>Makes an aggregate of an unknown and its strong neighbours, if it has some and all are free.</summary>
    [MethodImpl(AggressiveInlining)]
    private static bool TryGather(in Csr a, int row, int* aggregates, int number)
    {
        (nint first, nint end, bool any) = (a.Offsets[row], a.Offsets[row + 1], false);

        // A coupling is strong if it is above this share of the diagonal.
        double over = -1 / a.Values[a.DiagonalOf(row)], weak = double.MinNative(0.03, 0.8 / (end - first));
        for (nint k = first; k < end; k++)
        {
            if (a.Values[k] * over > weak)
            {
                if (aggregates[a.Columns[k]] != Free)
                {
                    return false;
                }

                any = true;
            }
        }

        for (nint k = first; k < end && any; k++)
        {
            if (a.Values[k] * over > weak || a.Columns[k] == row)
            {
                aggregates[a.Columns[k]] = number;
            }
        }

        return any;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void WriteRows(Csr a, int* aggregates, double weight, int first, int end, CsrBuilder.Writer writer)
    {
        for (int row = first; row < end; row++)
        {
            (nint k, nint stop) = (a.Offsets[row], a.Offsets[row + 1]);
            writer.Reserve((int)(stop - k) + 1);
            int* columns = writer.Columns;
            double* values = writer.Values;
            double factor = -weight / a.Values[a.DiagonalOf(row)];
            int length = aggregates[row] < 0 ? 0 : 1;
            (columns[0], values[0]) = (aggregates[row], 1);
            for (; k < stop; k++)
            {
                int aggregate = aggregates[a.Columns[k]], place = 0;
                (columns[length], values[length]) = (aggregate, 0);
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
