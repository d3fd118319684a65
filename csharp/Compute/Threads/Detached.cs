using System.Runtime.ExceptionServices;

namespace Motes.Compute;

/// <summary>
/// Runs a library's code that never looks for cancellation, on a thread that the call can leave behind.
/// </summary>
internal static class Detached
{
    /// <param name="meter">Is asked every few milliseconds.</param>
    /// <param name="isBrief">If so, the work runs on this thread.</param>
    /// <param name="work">Must touch managed memory alone.</param>
    public static TResult Run<TResult>(ProgressMeter meter, bool isBrief, Func<TResult> work)
    {
        if (isBrief)
        {
            return work();
        }

        TResult? result = default;
        Exception? failure = null;
        Thread thread = Computation.NewThread(() =>
        {
            try
            {
                result = work();
            }
            catch (Exception error)
            {
                failure = error;
            }
        });
        thread.Start();
        while (!thread.Join(10))
        {
            meter.Add(0);
        }

        if (failure is not null)
        {
            ExceptionDispatchInfo.Throw(failure);
        }

        return result!;
    }
}
