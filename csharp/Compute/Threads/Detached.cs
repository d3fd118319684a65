using System.Runtime.ExceptionServices;

namespace Motes.Compute;

/// <summary>
/// Runs a library's code that seldom looks for cancellation, on a thread that the call can leave behind.
/// </summary>
internal static class Detached
{
    /// <param name="meter">Is asked every few milliseconds.</param>
    /// <param name="isBrief">If so, the work runs on this thread.</param>
    /// <param name="work">Must touch managed memory alone. It is given a check, which throws if it is to stop.</param>
    public static TResult Run<TResult>(ProgressMeter meter, bool isBrief, Func<Action, TResult> work)
    {
        if (isBrief)
        {
            return work(() => meter.Add(0));
        }

        using CancellationTokenSource abandoned = new();
        (TResult? result, Exception? failure, CancellationToken token) = (default, null, abandoned.Token);
        Thread thread = Computation.NewThread(() =>
        {
            try
            {
                result = work(token.ThrowIfCancellationRequested);
            }
            catch (Exception error)
            {
                failure = error;
            }
        });
        thread.Start();
        try
        {
            while (!thread.Join(10))
            {
                meter.Add(0);
            }
        }
        finally
        {
            abandoned.Cancel();
        }

        if (failure is not null)
        {
            ExceptionDispatchInfo.Throw(failure);
        }

        return result!;
    }
}
