using System.Runtime.ExceptionServices;

namespace Motes.Compute;

/// <summary>One computation in progress: its threads, its progress, and the first reason to stop.</summary>
/// <param name="options">Where progress goes and cancellation comes from.</param>
/// <param name="totalWork">What the workers' reports will add up to, in any unit.</param>
internal sealed class Job(ComputeOptions options, double totalWork)
{
    private const int ReportMilliseconds = 10;

    // As .NET takes on Windows. Linux's usual 8 MB would fill a limited address space on a machine of many cores.
    private const int StackBytes = 3 << 19;

    private readonly Lock gate = new();
    private double done;
    private volatile Exception? failure;

    public static Thread NewThread(ThreadStart work) => new(work, StackBytes) { IsBackground = true, Name = "Motes" };

    /// <summary>Runs each worker on a thread of its own, the first on the caller's, and waits for all.</summary>
    /// <remarks>Not on the thread pool, which would make calls from several threads wait for each other.</remarks>
    public void Run(IReadOnlyList<Action<Meter>> workers)
    {
        List<Thread> started = [];
        Guard(() =>
        {
            Report(0);
            foreach (Action<Meter> worker in workers.Skip(1))
            {
                Thread thread = NewThread(() => Guard(() => worker(new(this))));
                thread.Start();
                started.Add(thread);
            }

            if (workers.Count > 0)
            {
                workers[0](new(this));
            }
        });
        started.ForEach(thread => thread.Join());
        if (failure is not null)
        {
            ExceptionDispatchInfo.Throw(failure);
        }

        options.Progress?.Report(1);
    }

    private void Guard(Action action)
    {
        try
        {
            action();
        }
        catch (Exception error)
        {
            Interlocked.CompareExchange(ref failure, error, null);
        }
    }

    private void Report(double work)
    {
        lock (gate)
        {
            done += work;
            options.Progress?.Report(totalWork > 0 ? Math.Min(done / totalWork, 1) : 0);
        }

        options.CancellationToken.ThrowIfCancellationRequested();
        if (failure is not null)
        {
            throw new OperationCanceledException();
        }
    }

    /// <summary>A worker's line to its job.</summary>
    internal sealed class Meter(Job job)
    {
        private double unreported;
        private long due;

        /// <summary>While set, the job is not stopped: for brief work that must not be left half done.</summary>
        public bool IsHeld { get; set; }

        /// <summary>Records work, and throws if the job is to stop. Cheap; call it every few milliseconds.</summary>
        public void Add(double work)
        {
            unreported += work;
            long now = Environment.TickCount64;
            if (now >= due && !IsHeld)
            {
                job.Report(unreported);
                (unreported, due) = (0, now + ReportMilliseconds);
            }
        }
    }
}
