using Motes.Compute;

namespace Motes.Integrators;

/// <summary>
/// What all methods over whole arrays share: they keep the schedule's states, write checkpoints and resume from them,
/// and keep the state that they have reached when they are cancelled.
/// </summary>
internal abstract unsafe class TimeLoop(Workspace workspace, Schedule schedule, IStateRecorder recorder)
{
    /// <summary>For bodies with radii.</summary>
    public IContactWatch? Watch { get; init; }

    /// <summary>For a run whose error is measured, and for the second computations that measure it.</summary>
    public IRunObserver? Observer { get; set; }

    /// <summary>Whether it goes on from a merger, with a new state and the last loop's numbers.</summary>
    protected bool IsCarried { get; private set; }

    protected Workspace Workspace => workspace;

    protected Schedule Schedule => schedule;

    protected IStateRecorder Recorder => recorder;

    /// <summary>The number of the next state to keep.</summary>
    protected long Snapshot => *recorder.Kept.Count;

    /// <summary>The step after which it is kept.</summary>
    protected long Wanted => schedule.StepOf(Snapshot);

    /// <summary>The arrays that a checkpoint holds.</summary>
    protected abstract DeviceArray[] State { get; }

    /// <summary>The method's own numbers in a checkpoint.</summary>
    protected abstract double[] Numbers { get; }

    /// <summary>The time of the state, if that is past the last one kept.</summary>
    protected abstract double? UnkeptTime { get; }

    /// <summary>Whether all bodies are at one time between any two steps, and not only at the states kept.</summary>
    protected virtual bool IsAlwaysSynchronous => true;

    /// <summary>
    /// Goes on from the state at time zero, which has been kept, from a merger, or from the checkpoint.
    /// </summary>
    public void Run(double[]? carried = null)
    {
        IsCarried = carried is not null;
        Begin(carried ??
            (recorder.Kept.Checkpoint is { } checkpoint ? checkpoint.Resume(recorder, schedule, State) : []));
        try
        {
            while (Snapshot < schedule.Snapshots)
            {
                if (Observer is { EndsRun: true })
                {
                    KeepUnkept();
                    return;
                }

                LetObserverLook();
                if (Advance())
                {
                    recorder.Keep(schedule.TimeAt(Wanted));
                }

                if (recorder.Kept.Checkpoint is { IsDue: true })
                {
                    WriteCheckpoint();
                }
            }
        }
        catch (OperationCanceledException)
        {
            workspace.Meter.IsHeld = true;
            RollBack();
            WriteCheckpoint();
            KeepUnkept();
            throw;
        }

        WriteCheckpoint();
    }

    /// <summary>Takes up a checkpoint's <see cref="Numbers"/>; with none, the run is new.</summary>
    protected abstract void Begin(ReadOnlySpan<double> numbers);

    /// <summary>Takes a step or a few. Returns whether the state to keep is reached.</summary>
    protected abstract bool Advance();

    /// <summary>Undoes the step that a cancellation has cut short.</summary>
    protected virtual void RollBack()
    {
    }

    /// <summary>Brings all bodies to <see cref="UnkeptTime"/>, as the run ends.</summary>
    protected virtual void Synchronise()
    {
    }

    /// <summary>Ends a run that stops early with the state that it has reached.</summary>
    protected void KeepUnkept()
    {
        if (UnkeptTime is double time)
        {
            Checks.Assert(Snapshot < schedule.Snapshots);
            Synchronise();
            recorder.Keep(time);
        }
    }

    /// <summary>The steps that a checkpoint has behind it, which count as progress.</summary>
    protected long StepsResumed(double steps)
    {
        bool within = steps >= schedule.StepOf(Snapshot - 1) && steps <= Wanted;
        Require.That(within, "checkpoint.state", "this run's", "another's");
        workspace.Meter.Add(IsCarried ? 0 : steps);
        return (long)steps;
    }

    private void LetObserverLook()
    {
        if (Observer is null || (!IsAlwaysSynchronous && UnkeptTime is not null))
        {
            return;
        }

        double time = UnkeptTime ?? recorder.Kept.LastTime;
        if (Math.Abs(time) >= Observer.NextLook)
        {
            Observer.Look(time);
        }
    }

    private void WriteCheckpoint()
    {
        if (recorder.Kept.Checkpoint is { } checkpoint)
        {
            checkpoint.Write(workspace.Meter, recorder, Numbers, State);
        }
    }
}
