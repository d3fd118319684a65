using Motes.Batch;
using Motes.Compute;

namespace Motes.Ode;

/// <summary>Follows each system of equations to its end, in a vector lane or a GPU thread of its own.</summary>
internal sealed class OdeBatch(OdePass pass) : JobBatch(pass.Chosen?.Count ?? pass.Systems.Count, workPerJob: 1)
{
    /// <summary>
    /// Chooses the integrator, and runs it. A Taylor series does not exist everywhere that a solution does: quadratic
    /// drag has none at rest. So DOP853 starts anew any system on which the series fails.
    /// </summary>
    public static void Simulate(
        OdeProblem problem, OdeMethod method, OdeSystems systems, OdeResults results, ComputeOptions options)
    {
        options.Validate();
        systems.Validate();
        CompiledProblem compiled = CompiledProblem.For(problem);
        OdeKernel? taylor = method == OdeMethod.Dop853 ? null : compiled.Taylor(isDemanded: method == OdeMethod.Taylor);
        List<long> toRetry = [];
        PassProgress progress = new(options.Progress, systems.Count, toRetry);
        options = options with { Progress = progress };
        OdeKernel first = taylor ?? compiled.Dop853();
        List<long>? ifFailed = taylor is null ? null : toRetry;
        RunPass(new(compiled.Equations, first, systems, results) { ToRetry = ifFailed }, options);
        if (toRetry.Count > 0)
        {
            progress.IsRetrying = true;
            RunPass(new(compiled.Equations, compiled.Dop853(), systems, results) { Chosen = toRetry }, options);
        }

        // The emitted code would be unloaded if another call pushed the problem out of the cache meanwhile.
        GC.KeepAlive(compiled);
    }

    protected override Slots OnCpu(int vectorBits) => pass.Kernel.Program.OnCpu(vectorBits);

    protected override Slots OnGpu(Gpu gpu, int slots) => pass.Kernel.Program.OnGpu(gpu, slots);

    protected override BatchWorker WorkerFor(Slots slots) => new OdeWorker(pass, slots);

    private static void RunPass(OdePass pass, ComputeOptions options)
    {
        pass.Kernel.Program.Prepare(options);
        new OdeBatch(pass).Run(options);
    }

    /// <summary>Joins the progress of both passes into one fraction, which never falls.</summary>
    private sealed class PassProgress(IProgress<double>? whole, long count, List<long> toRetry) : IProgress<double>
    {
        private double reported;

        public bool IsRetrying { get; set; }

        public void Report(double value)
        {
            double retriedShare = toRetry.Count / Math.Max(count, 1.0);
            reported = Math.Max(reported, IsRetrying ? 1 - (retriedShare * (1 - value)) : value - retriedShare);
            whole?.Report(reported);
        }
    }
}

/// <summary>The choice of integrator. The numbers are those of motes.h.</summary>
internal enum OdeMethod
{
    Automatic,
    Taylor,
    Dop853,
}
