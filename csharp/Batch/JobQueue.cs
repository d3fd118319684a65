namespace Motes.Batch;

/// <summary>Hands out the jobs from 0 up to <paramref name="count"/> in order, each once, to any thread.</summary>
internal sealed class JobQueue(long count)
{
    private long next;

    /// <summary>Takes a tile of at most <paramref name="most"/> jobs; it is empty when none is left.</summary>
    public (long First, long End) Take(int most)
    {
        long end = Interlocked.Add(ref next, most);
        return (Math.Min(end - most, count), Math.Min(end, count));
    }
}
