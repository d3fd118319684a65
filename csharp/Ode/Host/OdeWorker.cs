using Motes.Batch;

namespace Motes.Ode;

/// <summary>
/// Keeps one device's slots filled with systems, and passes each pause of the kernel to its system's run.
/// </summary>
internal sealed class OdeWorker : BatchWorker
{
    private readonly OdePass pass;
    private readonly SystemState state;
    private readonly StopLocator? stop;
    private readonly JacobianProbe jacobian;
    private readonly SystemRun?[] runs;

    public OdeWorker(OdePass pass, Slots slots)
        : base(slots)
    {
        this.pass = pass;
        state = new(pass.Kernel.Fields);
        stop = pass.Equations.Stop is null ? null : new(pass.Equations.Stop, pass.Equations.Shape);
        jacobian = new(pass.Equations.Rates, pass.Equations.Shape);
        runs = new SystemRun?[slots.Remaining.Length];
    }

    protected override double Start(int slot, long job)
    {
        long system = pass.Chosen?[(int)job] ?? job;
        if (pass.Results.IsDone(system))
        {
            return 1;
        }

        SystemRun run = runs[slot] ??= new(pass.Systems, pass.Results, state, stop, jacobian);
        run.Begin(system);
        LoadOrConclude(slot, run);
        return run.Status is null ? 0 : 1;
    }

    protected override double TakeReport(int slot, ReadOnlySpan<double> report)
    {
        OdeFields fields = state.Fields;
        SystemRun run = runs[slot]!;
        double share = report[fields.Elapsed.Index] / report[fields.Span.Index];
        if (report[fields.Pause.Index] != 0)
        {
            state.Read(report);
            run.TakePause();
            LoadOrConclude(slot, run);
        }

        double progress = (run.Status is null ? share : 1) - run.ReportedShare;
        run.ReportedShare += progress;
        return progress;
    }

    private void LoadOrConclude(int slot, SystemRun run)
    {
        Slots.Remaining[slot] = run.Status is null ? 1 : 0;
        if (run.Status is null)
        {
            Slots.Load(slot, state.ToLoad);
        }
        else if (pass.ToRetry is List<long> toRetry && run.Cause is not (FailureCause.None or FailureCause.Stiff))
        {
            lock (toRetry)
            {
                toRetry.Add(run.System);
            }
        }
        else
        {
            run.Conclude();
        }
    }
}

/// <summary>One integrator's pass over some systems.</summary>
internal sealed class OdePass(OdeEquations equations, OdeKernel kernel, OdeSystems systems, OdeResults results)
{
    public OdeEquations Equations => equations;

    public OdeKernel Kernel => kernel;

    public OdeSystems Systems => systems;

    public OdeResults Results => results;

    /// <summary>The systems of this pass. Null means all.</summary>
    public List<long>? Chosen { get; init; }

    /// <summary>If this is set, a system that fails, unless it is stiff, is added to it, and gets no record.</summary>
    public List<long>? ToRetry { get; init; }
}
