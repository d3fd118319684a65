namespace Motes.Ode;

/// <summary>
/// The host's part in the run of one system. It prepares the system's first state, keeps its history, deals with each
/// pause of the kernel, and writes its record. One object serves a slot's systems in turn.
/// </summary>
/// <param name="systems">The caller's input.</param>
/// <param name="results">The caller's output.</param>
/// <param name="state">Holds this system's state whenever a method is called. Other systems use it in between.</param>
/// <param name="stop">Locates the zeros of the stop function, if there is one.</param>
/// <param name="jacobian">Tells whether the system is stiff.</param>
internal sealed class SystemRun(
    OdeSystems systems, OdeResults results, SystemState state, StopLocator? stop, JacobianProbe jacobian)
{
    // The shortest first step is this share of the run, or of the unit of time if that is shorter.
    private const double LeastFirstShare = 1e-30;

    private readonly OdeFields fields = state.Fields;
    private readonly ProgressAudit audit = new(jacobian);

    // This many of the chosen times have been passed, counted in the direction of the run.
    private int timesPassed;

    // This is the logarithm of all the factors that have been taken out of the tangent.
    private double logGrowth;

    /// <summary>The number of the system.</summary>
    public long System { get; private set; }

    /// <summary>How the system has ended, or null while it runs.</summary>
    public OdeStatus? Status { get; private set; }

    public FailureCause Cause { get; private set; }

    /// <summary>The share of the run that has been reported as progress.</summary>
    public double ReportedShare { get; set; }

    private Span<double> TangentPart => state.State[fields.Shape.ComponentCount..];

    public void Begin(long system)
    {
        System = system;
        Cause = FailureCause.None;
        ReportedShare = 0;
        timesPassed = 0;
        logGrowth = 0;
        audit.Reset();

        double duration = systems.EndTimes[system][0] - systems.StartTimes[system][0];
        double span = Math.Abs(duration);
        state.ToLoad.Clear();
        state[fields.Span] = span;
        state[fields.StartTime] = systems.StartTimes[system][0];
        state[fields.Direction] = duration < 0 ? -1 : 1;
        state[fields.LeastFirstStep] = Math.Max(LeastFirstShare * Math.Min(span, 1), double.Epsilon);
        state[fields.StepsToAudit] = ProgressAudit.StepsBetweenAudits;
        state[fields.IsKeptStale] = 1;
        state[fields.LongestStep] = double.PositiveInfinity;
        state[fields.TimeUnit] = span;
        systems.Starts[system].CopyTo(state.State);
        systems.Parameters[system].CopyTo(state.Parameters);
        Tangent.Start(TangentPart);

        SkipTimesBefore(elapsed: 0);
        KeepHistoryUntil(elapsed: 0);
        Status = span == 0 ? OdeStatus.Finished : null;
    }

    /// <summary>
    /// Deals with whatever the kernel has paused for. The system then either has a status, or can go on.
    /// </summary>
    public void TakePause()
    {
        Cause = (FailureCause)state[fields.Failure];
        bool hasStopped = state[fields.StopSide] != 0;
        double reached = hasStopped ? stop!.Locate(state) : state[fields.Elapsed];
        if (!KeepHistoryUntil(reached) || !MoveBackTo(reached))
        {
            Cause = FailureCause.NotFinite;
        }

        bool hasFinished = reached >= state[fields.Span];
        if (Cause == FailureCause.None && !hasStopped && !hasFinished && state[fields.StepsToAudit] <= 0)
        {
            Cause = audit.Judge(state);
            state[fields.StepsToAudit] = ProgressAudit.StepsBetweenAudits;
        }

        if (Tangent.IsOutOfRange(TangentPart))
        {
            logGrowth += Tangent.Normalise(TangentPart);
            state[fields.IsKeptStale] = 1;
        }

        Status = Cause != FailureCause.None ? OdeStatus.Failed
            : hasStopped ? OdeStatus.Stopped
            : hasFinished ? OdeStatus.Finished
            : null;
    }

    /// <summary>Writes the record of a system that has ended.</summary>
    public void Conclude()
    {
        SkipTimesBefore(double.PositiveInfinity);
        double elapsed = state[fields.Elapsed];
        double time = elapsed == state[fields.Span] ? systems.EndTimes[System][0] : state.TimeAt(elapsed);
        double? exponent = !fields.Shape.HasTangent ? null
            : elapsed == 0 ? 0
            : (logGrowth + Tangent.Normalise(TangentPart)) / elapsed;
        results.Write(System, Status!.Value, Cause, time, state.State, exponent);
    }

    /// <summary>Sets the state to that at an elapsed time within the last step. Returns whether it is finite.</summary>
    private bool MoveBackTo(double elapsed)
    {
        Span<double> earlier = stackalloc double[fields.Shape.StateCount];
        if (!state.Interpolate(elapsed, earlier))
        {
            return false;
        }

        earlier.CopyTo(state.State);
        state[fields.Elapsed] = elapsed;
        return true;
    }

    /// <summary>The place, among the caller's times, of the next one in the direction of the run.</summary>
    private int NextPlace() =>
        systems.AreTimesRising == (state[fields.Direction] > 0) ? timesPassed : systems.Times.Length - 1 - timesPassed;

    private double NextElapsed() =>
        timesPassed < systems.Times.Length ? state.ElapsedAt(systems.Times[NextPlace()]) : double.PositiveInfinity;

    /// <summary>Marks the chosen times up to an elapsed time as lying outside the run.</summary>
    private void SkipTimesBefore(double elapsed)
    {
        for (; timesPassed < systems.Times.Length && NextElapsed() <= Math.BitDecrement(elapsed); timesPassed++)
        {
            results.HistoryAt(System, NextPlace()).Fill(double.NaN);
        }
    }

    /// <summary>Writes the state at the chosen times up to an elapsed time. Returns whether all are finite.</summary>
    private bool KeepHistoryUntil(double elapsed)
    {
        for (; NextElapsed() <= elapsed; timesPassed++)
        {
            if (!state.Interpolate(NextElapsed(), results.HistoryAt(System, NextPlace())))
            {
                return false;
            }
        }

        state[fields.NextOutput] = NextElapsed();
        return true;
    }
}
