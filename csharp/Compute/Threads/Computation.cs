using System.Runtime.ExceptionServices;

namespace Motes.Compute;

/// <summary>One computation in progress: its threads, its progress, and the first reason to stop.</summary>
/// <param name="options">Where progress goes and cancellation comes from.</param>
/// <param name="totalWork">What the workers' reports will add up to, in any unit.</param>
internal sealed class Computation(ComputeOptions options, double totalWork)
{
    // As .NET takes on Windows. Linux's usual 8 MB would fill a limited address space on a machine of many cores.
    private const int StackBytes = 3 << 19;

    private readonly Lock gate = new();
    private double done;
    private volatile Exception? failure;

    public static Thread NewThread(ThreadStart work) => new(work, StackBytes) { IsBackground = true, Name = "Motes" };

    /// <summary>Runs each worker on a thread of its own, the first on the caller's, and waits for all.</summary>
    /// <remarks>Not on the thread pool, which would make calls from several threads wait for each other.</remarks>
    public void Run(IReadOnlyList<Action<ProgressMeter>> workers)
    {
        List<Thread> started = [];
        Guard(() =>
        {
            Report(0);
            foreach (Action<ProgressMeter> worker in workers.Skip(1))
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

    /// <summary>Adds work to the progress, and throws if the computation is to stop.</summary>
    public void Report(double work)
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
}
