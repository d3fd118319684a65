using System.Collections.Concurrent;
using System.Diagnostics;

namespace Motes.Compute;

/// <summary>
/// The threads that a <see cref="Team"/> borrows for a call. They start at the first loop of several items, spin for a
/// moment after each, and then sleep until this call or a later one needs them.
/// </summary>
internal sealed class Helpers
{
    private static readonly long SpinTicks = Stopwatch.Frequency / 2000;

    private static readonly ConcurrentDictionary<int, ConcurrentStack<Helpers>> Idle = new();

    private readonly int teamSize;
    private readonly object sleep = new();
    private volatile ParallelLoop? current;
    private int started, sleepers;

    private Helpers(int teamSize) => this.teamSize = teamSize;

    public static Helpers Borrow(int teamSize) =>
        Idle.GetOrAdd(teamSize, _ => new()).TryPop(out Helpers? idle) ? idle : new(teamSize);

    public void Return()
    {
        current = null;
        Idle[teamSize].Push(this);
    }

    /// <summary>Has them work on a loop of so many items.</summary>
    public void Join(ParallelLoop loop, int count)
    {
        for (; started < Math.Min(teamSize, count) - 1; started++)
        {
            int member = started + 1;
            Computation.NewThread(() => Help(member)).UnsafeStart();
        }

        current = loop;
        Wake();
    }

    private void Wake()
    {
        Interlocked.MemoryBarrier();
        if (Volatile.Read(ref sleepers) > 0)
        {
            lock (sleep)
            {
                Monitor.PulseAll(sleep);
            }
        }
    }

    private void Help(int member)
    {
        ParallelLoop? last = null;
        while (true)
        {
            long due = Stopwatch.GetTimestamp() + SpinTicks;
            for (int spins = 0; current == last && Stopwatch.GetTimestamp() < due; spins++)
            {
                Team.Pause(spins);
            }

            if (current == last)
            {
                lock (sleep)
                {
                    Interlocked.Increment(ref sleepers);
                    while (current == last)
                    {
                        Monitor.Wait(sleep);
                    }

                    Interlocked.Decrement(ref sleepers);
                }
            }

            last = current;
            last?.Work(member, null);
        }
    }
}
