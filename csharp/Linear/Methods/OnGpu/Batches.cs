using Motes.Compute;

namespace Motes.Linear;

/// <summary>Runs a method on a GPU many iterations at a time, and only then asks how they went.</summary>
internal static class Batches
{
    public static IIterativeMethod Method(SolverMethod kind, GpuBackend gpu, IPreconditioner? inverse) => kind switch
    {
        SolverMethod.Bicgstab => new GpuBicgstab(gpu, inverse),
        SolverMethod.Cg => new GpuConjugateGradients(gpu, inverse, conjugate: true),
        SolverMethod.GradientDescent => new GpuConjugateGradients(gpu, inverse, conjugate: false),
        _ => new GpuJacobi(gpu, inverse!),
    };

    /// <summary>Returns whether the method has failed, while the iteration would go on.</summary>
    /// <param name="it">Is told of each iteration.</param>
    /// <param name="gpu">The iteration's back end.</param>
    /// <param name="start">The scalars at first.</param>
    /// <param name="iterate">Queues one iteration, which changes the given iterate in place.</param>
    public static bool Run(Iteration it, GpuBackend gpu, Recurrence start, Action<DeviceArray> iterate)
    {
        gpu.Begin(start);
        Span<double> norms = stackalloc double[GpuBackend.LongestBatch];
        for (int length = 8; it.GoesOn; length = Math.Min(2 * length, norms.Length))
        {
            if (it.NextIterate() is var last && last != it.X)
            {
                it.X.CopyFrom(last);
            }

            gpu.BeginBatch(it.Target);
            for (int queued = 0; queued < Math.Min(length, it.Limit - it.Count); queued++)
            {
                iterate(it.X);
            }

            (int done, bool hasFailed) = gpu.EndBatch(norms);
            for (int k = 0; k < done; k++)
            {
                it.Record(norms[k], isOfX: k == done - 1);
            }

            if (hasFailed)
            {
                return it.GoesOn;
            }
        }

        return false;
    }
}
