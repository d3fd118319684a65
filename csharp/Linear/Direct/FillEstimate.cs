using Motes.Compute;

namespace Motes.Linear;

/// <summary>What a sparse factorisation will cost.</summary>
/// <param name="Entries">Of L and U together.</param>
/// <param name="Work">Multiplications, each of which takes about two nanoseconds.</param>
internal readonly unsafe record struct FillEstimate(double Entries, double Work)
{
    /// <summary>
    /// Counts the Cholesky factor of a symmetric pattern, row by row along the elimination tree (Liu, 1986). It stops
    /// as soon as the work passes the limit.
    /// </summary>
    /// <param name="meter">For cancellation.</param>
    /// <param name="order">Of the matrix.</param>
    /// <param name="edges">The pattern's entries below the diagonal, as pairs of new numbers.</param>
    /// <param name="mostWork">The limit.</param>
    public static FillEstimate Of(
        ProgressMeter meter, int order, ReadOnlySpan<(int Row, int Column)> edges, double mostWork)
    {
        using Arena scratch = new();
        int* heads = scratch.Alloc<int>(order), next = scratch.Alloc<int>(edges.Length);
        int* parents = scratch.AllocZeroed<int>(order), marks = scratch.AllocZeroed<int>(order);
        int* counts = scratch.AllocZeroed<int>(order);
        new Span<int>(heads, order).Fill(-1);
        for (int edge = 0; edge < edges.Length; edge++)
        {
            (next[edge], heads[edges[edge].Row]) = (heads[edges[edge].Row], edge);
        }

        (long entries, long work) = (order, order);
        for (int row = 0; row < order && work <= mostWork; row++)
        {
            marks[row] = row;
            for (int edge = heads[row]; edge >= 0; edge = next[edge])
            {
                for (int node = edges[edge].Column; marks[node] != row; node = parents[node])
                {
                    parents[node] = counts[node] == 0 ? row : parents[node];
                    (marks[node], entries, work) = (row, entries + 2, work + (2L * counts[node]++) + 3);
                }
            }

            if (row % 256 == 0)
            {
                meter.Add(0);
            }
        }

        return new(entries, work);
    }
}
