using Motes.Compute;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Heat;

/// <summary>Takes a rod through a schedule. If a solve fails, its best iterate follows the states kept.</summary>
internal sealed unsafe class RodRun : TimeLoop
{
    private readonly HeatSettings settings;
    private readonly DeviceArray u, w;
    private readonly long* iterations;

    // κ·dt/dx² of a backward step. Crank and Nicolson's step (1947) is a backward half step, carried on as far again.
    private readonly double r;
    private ImplicitStep step;
    private long taken;

    public RodRun(
        Workspace workspace, HeatSettings settings, Schedule schedule, ArrayRecorder recorder, double r,
        long* iterations)
        : base(workspace, schedule, recorder)
    {
        (this.settings, u) = (settings, recorder.U);
        this.iterations = iterations;
        (w, this.r) = settings.Scheme == HeatScheme.CrankNicolson ? (workspace.NewArray(u.Length), r / 2) : (u, r);
        step = Prepare(1);
    }

    protected override DeviceArray[] State => [u];

    protected override double[] Numbers => [taken, *iterations, step.FailedMethods];

    protected override double? UnkeptTime => taken > Schedule.StepOf(Snapshot - 1) ? Schedule.TimeAt(taken) : null;

    protected override void Begin(ReadOnlySpan<double> numbers)
    {
        if (!numbers.IsEmpty)
        {
            (taken, *iterations, step.FailedMethods) = (StepsResumed(numbers[0]), (long)numbers[1], (int)numbers[2]);
        }
    }

    protected override bool Advance()
    {
        if (taken == Wanted)
        {
            return true;
        }

        ImplicitStep next = taken + 1 == Schedule.Steps && Schedule.LastShare != 1 ? Prepare(Schedule.LastShare) : step;
        try
        {
            next.Solve(u);
        }
        catch (ConvergenceException error)
        {
            next.Finish(u, w);
            w.Download(Recorder.Kept.Positions + (Snapshot * u.Length));
            throw new ConvergenceException($"in step {taken + 1}, {error.Message.Replace("method=", "solver=")}");
        }

        Workspace.Meter.IsHeld = true;
        next.Finish(u, w);
        if (w != u)
        {
            u.Axpy(w, -1, u);
            u.Axpy(w, 1, u);
        }

        (taken, *iterations, Workspace.Meter.IsHeld) = (taken + 1, *iterations + next.Iterations, false);
        Workspace.Meter.Add(1);
        return taken == Wanted;
    }

    /// <summary>For a step of this share of dt.</summary>
    private ImplicitStep Prepare(double share)
    {
        SolverSettings solver = settings.Solver;
        if (solver.Method is SolverMethod.Thomas or SolverMethod.Direct)
        {
            Workspace.RequireCpu($"solver '{SolverSettings.Name(solver.Method)}'");
        }

        bool direct = solver.Method is SolverMethod.Thomas or SolverMethod.Direct or SolverMethod.Auto &&
            Workspace.Gpu is null && solver.Preconditioner <= Preconditioner.None;
        return direct
            ? new DirectStep(Workspace, u.Length, share * r, settings.Left, settings.Right)
            : new IterativeStep(Workspace, u.Length, share * r, settings.Left, settings.Right, solver);
    }
}
