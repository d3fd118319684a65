using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Runs a method on a GPU in batches of iterations. Reading a number back from a GPU means waiting for it, so the
/// method's scalars stay on the device, and the host reads the residuals only at the end of each batch.
/// </summary>
internal static class GpuBatches
{
    // The batches start at this length and double, so that a short solve queues little that it does not need. The
    // length was chosen by trial.
    private const int FirstLength = 8;

    /// <summary>
    /// Runs batches until the solve is not to go on, or the method fails. Returns true in the latter case.
    /// </summary>
    /// <param name="state">The solve, which is told of each iteration.</param>
    /// <param name="gpu">The solve's back end.</param>
    /// <param name="start">The method's scalars before the first iteration.</param>
    /// <param name="iterate">Queues one iteration, which changes the given iterate in place.</param>
    public static bool Run(Iteration state, GpuBackend gpu, Recurrence start, Action<DeviceArray> iterate)
    {
        gpu.Begin(start);
        Span<double> norms = stackalloc double[GpuBackend.LongestBatch];
        for (int length = FirstLength; state.GoesOn; length = Math.Min(2 * length, norms.Length))
        {
            DeviceArray last = state.NextIterate();
            if (last != state.X)
            {
                state.X.CopyFrom(last);
            }

            gpu.BeginBatch(state.Target);
            for (int queued = 0; queued < Math.Min(length, state.Limit - state.Count); queued++)
            {
                iterate(state.X);
            }

            (int done, bool hasFailed) = gpu.EndBatch(norms);
            for (int k = 0; k < done; k++)
            {
                state.Record(norms[k], isOfX: k == done - 1);
            }

            if (hasFailed)
            {
                return state.GoesOn;
            }
        }

        return false;
    }
}
