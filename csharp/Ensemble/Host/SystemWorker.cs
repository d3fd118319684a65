using Motes.Batch;

namespace Motes.Ensemble;

/// <summary>
/// What the workers of both integrators share. It reads each new system from the caller's arrays, remembers which
/// system is in which slot, counts the progress, and writes the fate of a system that has ended. A subclass says how a
/// system is put into a slot, and what to do when its kernel stops.
/// </summary>
internal abstract class SystemWorker(EnsembleCall call, Slots slots) : BatchWorker(slots)
{
    // A kernel has seen an event's margin reach zero. The host computes it again with other roundings, so it accepts
    // one that is this far short.
    private const double EventSlack = 1e-9;

    // This holds the system of each slot, in the state with which it was loaded.
    private readonly SmallSystem?[] systems = new SmallSystem?[slots.Remaining.Length];

    private readonly SystemReader reader = new(call.Settings, call.Systems);
    private readonly EventFinder events = new(call);
    private readonly FateWriter writer = new(call);

    // This is the progress that has not been reported yet. A whole run counts as 1.
    private double unreported;

    /// <summary>The systems that the other integrator has left to this one.</summary>
    public Queue<SmallSystem> Waiting { get; init; } = new();

    /// <summary>The objects of systems that have ended, which are used again for new ones.</summary>
    public Stack<SmallSystem> Spare { get; init; } = new();

    protected EnsembleCall Call => call;

    protected sealed override double Start(int slot, long job)
    {
        if (call.Fates.IsDone(job))
        {
            return 1;
        }

        SmallSystem system = Spare.Count > 0 ? Spare.Pop() : new(call.Settings.Bodies, call.Settings.HasMegno);
        reader.Read(job, system);
        if (!TryConclude(system))
        {
            Begin(slot, system);
        }

        return TakeProgress();
    }

    protected sealed override bool Resume(int slot)
    {
        if (Waiting.Count == 0)
        {
            return false;
        }

        Begin(slot, Waiting.Dequeue());
        return true;
    }

    protected sealed override double TakeReport(int slot, ReadOnlySpan<double> report)
    {
        SmallSystem system = systems[slot]!;
        CountProgress(system, report[SmallSystem.HeaderFields.Time.Index] / system.End);
        StopCause cause = (StopCause)report[SmallSystem.HeaderFields.Status.Index];
        if (cause != StopCause.None)
        {
            Slots.Remaining[slot] = 0;
            Finish(system, cause, report);
        }

        return TakeProgress();
    }

    /// <summary>Puts a system into a free slot, at any time of its run, or else sets it aside.</summary>
    protected abstract void Begin(int slot, SmallSystem system);

    /// <summary>Deals with a system that the kernel has stopped. Its slot is free again.</summary>
    protected abstract void Finish(SmallSystem system, StopCause cause, ReadOnlySpan<double> report);

    /// <summary>Loads a system's state, in its kernel's layout, into a slot.</summary>
    protected void Occupy(int slot, SmallSystem system, ReadOnlySpan<double> state)
    {
        systems[slot] = system;
        Slots.Load(slot, state);
        Slots.Remaining[slot] = 1;
    }

    /// <summary>Ends a system if it is at an escape, a collision or its end. Returns whether it was.</summary>
    protected bool TryConclude(SmallSystem system)
    {
        Fate? fate = events.Find(system, slack: 0) ?? (system.Time >= system.End ? new(Outcome.Survived) : null);
        if (fate is not null)
        {
            Conclude(system, fate.Value);
        }

        return fate is not null;
    }

    /// <summary>Ends a system that a kernel has stopped, and that holds its last state.</summary>
    protected void Conclude(SmallSystem system, StopCause cause)
    {
        Outcome withoutEvent = cause switch
        {
            StopCause.End => Outcome.Survived,
            StopCause.Chaos => Outcome.Chaotic,
            _ => Outcome.Failed,
        };
        double slack = cause == StopCause.Event ? EventSlack : 0;
        Conclude(system, events.Find(system, slack) ?? new Fate(withoutEvent));
    }

    protected void Conclude(SmallSystem system, Fate fate)
    {
        writer.Write(system, fate);
        CountProgress(system, 1);
        Spare.Push(system);
    }

    /// <summary>A run may go back by a few steps at a hand-over, but the progress never does.</summary>
    private void CountProgress(SmallSystem system, double shareOfRun)
    {
        double share = Math.Min(shareOfRun, 1);
        if (share > system.ReportedShare)
        {
            unreported += share - system.ReportedShare;
            system.ReportedShare = share;
        }
    }

    private double TakeProgress()
    {
        double progress = unreported;
        unreported = 0;
        return progress;
    }
}
