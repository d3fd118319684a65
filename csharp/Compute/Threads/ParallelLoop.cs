using System.Runtime.ExceptionServices;

namespace Motes.Compute;

/// <summary>One loop's items, in shares that threads take and then steal from.</summary>
internal sealed class ParallelLoop(int count, int shares, Team.Body body)
{
    // Each share's counter has a pair of cache lines to itself.
    private const int Spacing = 16;

    private readonly long[] taken = new long[(shares + 2) * Spacing];
    private volatile Exception? failure;
    private int working;

    public double ShareBegun
    {
        get
        {
            long begun = 0;
            for (int share = 0; share < shares; share++)
            {
                begun += Math.Min(taken[(share + 1) * Spacing], Start(share + 1) - Start(share));
            }

            return (double)begun / count;
        }
    }

    public void Work(int member, Action? afterEach)
    {
        Interlocked.Increment(ref working);
        try
        {
            for (int turn = 0; turn < shares; turn++)
            {
                int share = (member + turn) % shares;
                ref long counter = ref taken[(share + 1) * Spacing];
                long first = Start(share), end = Start(share + 1), item;
                while (failure is null && (item = first + Interlocked.Increment(ref counter) - 1) < end)
                {
                    body((int)item, member);
                    afterEach?.Invoke();
                }
            }
        }
        catch (Exception error)
        {
            Interlocked.CompareExchange(ref failure, error, null);
        }

        Interlocked.Decrement(ref working);
    }

    public void Finish()
    {
        for (int spins = 0; Volatile.Read(ref working) > 0; spins++)
        {
            Team.Pause(spins);
        }

        if (failure is not null)
        {
            ExceptionDispatchInfo.Throw(failure);
        }
    }

    private long Start(int share) => (long)count * share / shares;
}
