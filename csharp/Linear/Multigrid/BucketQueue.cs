using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A priority queue of rows whose weights are small integers, in which a row is added or removed in constant time. The
/// rows of each weight form a doubly linked ring. One array holds a link for each row, and after those a link for each
/// weight, which is the head of that weight's ring.
/// </summary>
internal unsafe struct BucketQueue
{
    private readonly Link* links;
    private readonly int rows;

    // No row in the queue is heavier than this.
    private int top;

    public BucketQueue(Arena arena, int rows, int heaviest)
    {
        this.rows = rows;
        links = arena.Alloc<Link>(rows + heaviest + 1L);
        for (int head = rows; head <= rows + heaviest; head++)
        {
            links[head] = new() { Before = head, After = head };
        }
    }

    [MethodImpl(AggressiveInlining)]
    public void Add(int row, int weight)
    {
        int head = rows + weight;
        int last = links[head].Before;
        links[row] = new() { Before = last, After = head, Weight = weight };
        links[head].Before = row;
        links[last].After = row;
        top = Math.Max(top, weight);
    }

    /// <summary>Removes a row, and returns its weight.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly int Remove(int row)
    {
        Link link = links[row];
        links[link.Before].After = link.After;
        links[link.After].Before = link.Before;
        return link.Weight;
    }

    /// <summary>Removes and returns the earliest of the heaviest rows, or returns −1 if the queue is empty.</summary>
    public int TakeHeaviest()
    {
        for (; top >= 0; top--)
        {
            int row = links[rows + top].After;
            if (row < rows)
            {
                Remove(row);
                return row;
            }
        }

        return -1;
    }

    private struct Link
    {
        public int Before, After, Weight;
    }
}
