using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace Motes.Compute;

/// <summary>
/// The threads of one call, for loops as short as a few microseconds. The caller's thread works too, and never waits
/// for a helper that has not begun. Helpers start at the first loop of several items, spin for a moment after each,
/// and then sleep until this call or a later one needs them.
/// </summary>
internal sealed class Team : IDisposable
{
    private static readonly long SpinTicks = Stopwatch.Frequency / 2000;

    private static readonly ConcurrentDictionary<int, ConcurrentStack<Team>> Idle = new();

    private readonly int threads;
    private readonly object sleep = new();
    private volatile Loop? current;
    private ProgressMeter meter;
    private int helpers, sleepers;

    private Team(int threads, ProgressMeter meter) => (this.threads, this.meter) = (threads, meter);

    /// <summary>Handles one item. No two threads have the same <paramref name="member"/> number at once.</summary>
    public delegate void Body(int item, int member);

    /// <summary>Handles the indices from <paramref name="first"/> up to <paramref name="end"/>.</summary>
    public delegate void RangeBody(int first, int end);

    public int Size => threads;

    public static Team Borrow(int threads, ProgressMeter meter)
    {
        Team team = Idle.GetOrAdd(threads, _ => new()).TryPop(out Team? idle) ? idle : new(threads, meter);
        team.meter = meter;
        return team;
    }

    /// <summary>One turn of a busy wait. A long wait gives way, in case threads outnumber the cores.</summary>
    public static void Pause(int spins)
    {
        if (spins < 500)
        {
            Thread.SpinWait(1);
        }
        else
        {
            Thread.Yield();
        }
    }

    /// <summary>
    /// Runs all items, each of which must be brief, and adds <paramref name="work"/> to the progress. A thread begins
    /// with the same share of every loop, whose data its cache still holds, and then helps the others.
    /// </summary>
    public void For(int count, Body body, double work = 0) => Run(count, body, work, Math.Min(threads, count));

    /// <summary>The same, but items begin in their order, so one may wait for an earlier one.</summary>
    public void ForInOrder(int count, Body body, double work = 0) => Run(count, body, work, 1);

    /// <summary>Cuts the indices into blocks, which do not depend on the number of threads.</summary>
    public void ForBlocks(int count, int block, RangeBody body, double work = 0) => For(
        (int)(((long)count + block - 1) / block),
        (item, _) => body(item * block, (int)Math.Min(count, (item + 1L) * block)),
        work);

    public void Dispose()
    {
        current = null;
        Idle[threads].Push(this);
    }

    private void Run(int count, Body body, double work, int shares)
    {
        if (threads == 1 || count <= 1)
        {
            for (int item = 0; item < count; item++)
            {
                body(item, 0);
                meter.Add(work / count);
            }

            return;
        }

        for (; helpers < Math.Min(threads, count) - 1; helpers++)
        {
            int member = helpers + 1;
            Computation.NewThread(() => Help(member)).UnsafeStart();
        }

        Loop loop = new(count, shares, body);
        current = loop;
        Wake();
        double reported = 0;
        loop.Work(0, work == 0 ? () => meter.Add(0) : () =>
        {
            double begun = work * loop.ShareBegun;
            meter.Add(begun - reported);
            reported = begun;
        });
        loop.Finish();
        meter.Add(work - reported);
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
        Loop? last = null;
        while (true)
        {
            long due = Stopwatch.GetTimestamp() + SpinTicks;
            for (int spins = 0; current == last && Stopwatch.GetTimestamp() < due; spins++)
            {
                Pause(spins);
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

    private sealed class Loop(int count, int shares, Body body)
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
                Pause(spins);
            }

            if (failure is not null)
            {
                ExceptionDispatchInfo.Throw(failure);
            }
        }

        private long Start(int share) => (long)count * share / shares;
    }
}
