using Motes.Batch;
using Motes.Compute;

namespace Motes.Ode;

/// <summary>Follows each system of equations to its end, in a vector lane or a GPU thread of its own.</summary>
internal sealed class OdeBatch(OdePass pass) : JobBatch(pass.Chosen?.Count ?? pass.Systems.Count, workPerJob: 1)
{
    /// <summary>
    /// Chooses the integrator, and runs it. A Taylor series does not exist everywhere that a solution does: quadratic
    /// drag has none at rest. So under the automatic choice, DOP853 starts anew any system on which the series fails.
    /// </summary>
    public static void Simulate(
        OdeProblem problem, OdeMethod method, OdeSystems systems, OdeResults results, ComputeOptions options)
    {
        options.Validate();
        systems.Validate();
        CompiledProblem compiled = CompiledProblem.For(problem);
        OdeKernel? taylor = method == OdeMethod.Dop853 ? null : compiled.Taylor(isDemanded: method == OdeMethod.Taylor);
        List<long>? toRetry = taylor is not null && method == OdeMethod.Automatic ? [] : null;
        new OdeBatch(new(compiled.Equations, taylor ?? compiled.Dop853(), systems, results) { ToRetry = toRetry }).Run(options);
        if (toRetry is { Count: > 0 })
        {
            new OdeBatch(new(compiled.Equations, compiled.Dop853(), systems, results) { Chosen = toRetry }).Run(options);
        }

        // The emitted code would be unloaded if another call pushed the problem out of the cache meanwhile.
        GC.KeepAlive(compiled);
    }

    protected override Slots OnCpu(int vectorBits) => pass.Kernel.Program.OnCpu(vectorBits);

    protected override Slots OnGpu(Gpu gpu, int slots) => pass.Kernel.Program.OnGpu(gpu, slots);

    protected override BatchWorker WorkerFor(Slots slots) => new OdeWorker(pass, slots);
}

/// <summary>The choice of integrator. The numbers are those of motes.h.</summary>
internal enum OdeMethod
{
    Automatic,
    Taylor,
    Dop853,
}
