using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Predicts what sparse factors will cost, from the pattern of the matrix alone. Elimination fills in entries where the
/// matrix has zeros, and this type counts them without computing any value.
/// </summary>
/// <param name="Entries">The number of entries of L and U together.</param>
/// <param name="Work">
/// The number of multiplications, each of which takes about two nanoseconds. The solvers state all their costs in this
/// unit.
/// </param>
internal readonly unsafe record struct FillEstimate(double Entries, double Work)
{
    private const int NoEdge = -1;

    // A cancelled call is noticed after this many rows, which is often enough and costs nothing measurable.
    private const int RowsBetweenPolls = 256;

    /// <summary>
    /// Counts the Cholesky factor of a symmetric pattern, row by row (Liu, 1986). In the elimination tree, a column's
    /// parent is the first row below the diagonal in which it has an entry. A row of the factor has entries in just the
    /// columns that lie on the paths up that tree from the row's own entries.
    /// </summary>
    /// <param name="meter">The meter through which the count can be cancelled.</param>
    /// <param name="order">The order of the matrix.</param>
    /// <param name="edges">The pattern's entries below the diagonal, numbered in the order of elimination.</param>
    /// <param name="mostWork">The count stops as soon as the work passes this limit.</param>
    public static FillEstimate Of(
        ProgressMeter meter, int order, ReadOnlySpan<(int Row, int Column)> edges, double mostWork)
    {
        using Arena scratch = new();
        int* firstEdge = scratch.Alloc<int>(order), nextEdge = scratch.Alloc<int>(edges.Length);
        LinkEdgesByRow(edges, new(firstEdge, order), nextEdge);
        int* parents = scratch.AllocZeroed<int>(order), lastVisitor = scratch.AllocZeroed<int>(order);
        int* columnLengths = scratch.AllocZeroed<int>(order);
        long entries = order, work = order;
        for (int row = 0; row < order && work <= mostWork; row++)
        {
            lastVisitor[row] = row;
            for (int edge = firstEdge[row]; edge != NoEdge; edge = nextEdge[edge])
            {
                for (int column = edges[edge].Column; lastVisitor[column] != row; column = parents[column])
                {
                    if (columnLengths[column] == 0)
                    {
                        parents[column] = row;
                    }

                    // L and U each gain an entry. A column of length n costs n² + 2n, so one more entry adds 2n + 3.
                    lastVisitor[column] = row;
                    entries += 2;
                    work += (2L * columnLengths[column]) + 3;
                    columnLengths[column]++;
                }
            }

            if (row % RowsBetweenPolls == 0)
            {
                meter.Add(0);
            }
        }

        return new(entries, work);
    }

    /// <summary>Makes a linked list of the edges of each row.</summary>
    private static void LinkEdgesByRow(ReadOnlySpan<(int Row, int Column)> edges, Span<int> firstEdge, int* nextEdge)
    {
        firstEdge.Fill(NoEdge);
        for (int edge = 0; edge < edges.Length; edge++)
        {
            nextEdge[edge] = firstEdge[edges[edge].Row];
            firstEdge[edges[edge].Row] = edge;
        }
    }
}
