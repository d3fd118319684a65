namespace Motes.Compute;

/// <summary>
/// The threads of a workspace, for loops as short as a few microseconds. The caller's thread works too, and never waits
/// for a helper that has not begun.
/// </summary>
internal sealed class Team(int threads)
{
    private Helpers? helpers;

    /// <summary>Handles one item. No two threads have the same <paramref name="member"/> number at once.</summary>
    public delegate void Body(int item, int member);

    /// <summary>Handles the indices from <paramref name="first"/> up to <paramref name="end"/>.</summary>
    public delegate void RangeBody(int first, int end);

    public int Size => threads;

    /// <summary>Of the present call.</summary>
    public ProgressMeter Meter { get; set; } = null!;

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

    /// <summary>Ends a call, and leaves the helpers to others.</summary>
    public void Release()
    {
        helpers?.Return();
        helpers = null;
    }

    private void Run(int count, Body body, double work, int shares)
    {
        if (threads == 1 || count <= 1)
        {
            for (int item = 0; item < count; item++)
            {
                body(item, 0);
                Meter.Add(work / count);
            }

            return;
        }

        ParallelLoop loop = new(count, shares, body);
        (helpers ??= Helpers.Borrow(threads)).Join(loop, count);
        double reported = 0;
        loop.Work(0, work == 0 ? () => Meter.Add(0) : () =>
        {
            double begun = work * loop.ShareBegun;
            Meter.Add(begun - reported);
            reported = begun;
        });
        loop.Finish();
        Meter.Add(work - reported);
    }
}
