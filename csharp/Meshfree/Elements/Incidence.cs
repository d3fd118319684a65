using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>Lists for each row the cells, or the facets, that have it as a corner. Each list rises.</summary>
internal sealed class Incidence
{
    private readonly ArenaArray<int> starts, items;

    /// <param name="arena">Holds the lists.</param>
    /// <param name="rows">The number of rows.</param>
    /// <param name="corners">The rows of each item's corners in turn.</param>
    /// <param name="width">The number of an item's corners.</param>
    [MethodImpl(AggressiveOptimization)]
    public Incidence(Arena arena, int rows, ReadOnlySpan<int> corners, int width)
    {
        starts = arena.AllocArray<int>(rows + 1);
        items = arena.AllocArray<int>(corners.Length);
        starts.Span.Clear();
        foreach (int row in corners)
        {
            starts[row]++;
        }

        for (int row = 0; row < rows; row++)
        {
            starts[row + 1] += starts[row];
        }

        // Each list is filled from its end, which leaves its start behind.
        for (int corner = corners.Length - 1; corner >= 0; corner--)
        {
            items[--starts[corners[corner]]] = corner / width;
        }
    }

    public ReadOnlySpan<int> this[int row] => items.Span[starts[row]..starts[row + 1]];
}
