using Motes.Batch;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>What the two methods' workers share: each slot's system, its progress, and a store on the host.</summary>
internal abstract unsafe class SystemWorker(EnsembleBatch batch, Slots slots, int length) : BatchWorker(slots)
{
    // Each as it was loaded.
    private readonly SmallSystem?[] systems = new SmallSystem?[slots.Remaining.Length];

    private readonly EscaperFinder escapers = new(batch.Settings.Bodies);

    // The jobs' worth of work that has been done since the last report.
    private double work;

    /// <summary>Those that the other method has left to this one.</summary>
    public Queue<SmallSystem> Waiting { get; init; } = new();

    /// <summary>The systems that have ended, for their memory to be used again.</summary>
    public Stack<SmallSystem> Spare { get; init; } = new();

    protected EnsembleBatch Batch => batch;

    protected int Bodies => batch.Settings.Bodies;

    protected double[] Numbers { get; } = GC.AllocateArray<double>(length, pinned: true);

    protected HostStore<Scalar64> Store => new((Scalar64*)Unsafe.AsPointer(ref Numbers[0]));

    protected sealed override double Start(int slot, long job)
    {
        if (batch.Fates.IsDone(job))
        {
            return 1;
        }

        SmallSystem system = Spare.TryPop(out SmallSystem? used)
            ? used : new(batch.Settings, batch.Systems, escapers);
        system.Read(job);
        if (!TryConclude(system))
        {
            Begin(slot, system);
        }

        return TakeWork();
    }

    protected sealed override bool Resume(int slot)
    {
        if (Waiting.TryDequeue(out SmallSystem? system))
        {
            Begin(slot, system);
        }

        return system is not null;
    }

    protected sealed override double TakeReport(int slot, ReadOnlySpan<double> report)
    {
        SmallSystem system = systems[slot]!;
        Credit(system, report[Head.Time] / system.End);
        if (report[Head.Status] != 0)
        {
            Slots.Remaining[slot] = 0;
            Finish(system, (Halt)report[Head.Status], report);
        }

        return TakeWork();
    }

    /// <summary>Loads a system at any time into a slot, or disposes of it.</summary>
    protected abstract void Begin(int slot, SmallSystem system);

    /// <summary>Disposes of a system that a kernel has stopped.</summary>
    protected abstract void Finish(SmallSystem system, Halt halt, ReadOnlySpan<double> report);

    /// <summary>Loads a system whose state is in <see cref="Numbers"/>.</summary>
    protected void Occupy(int slot, SmallSystem system, int stateLength)
    {
        systems[slot] = system;
        Slots.Load(slot, Numbers.AsSpan(0, stateLength));
        Slots.Remaining[slot] = 1;
    }

    /// <summary>Ends a system if it is at an event or at its end.</summary>
    protected bool TryConclude(SmallSystem system)
    {
        bool hasEnded = system.Time >= system.End || system.FindEvent(0) is not null;
        if (hasEnded)
        {
            Conclude(system, Halt.End, 0);
        }

        return hasEnded;
    }

    /// <summary>Writes the fate of a system that holds its last state.</summary>
    protected void Conclude(SmallSystem system, Halt halt, double slack) =>
        Conclude(system, system.FindEvent(halt == Halt.Event ? slack : 0) ?? new(halt switch
        {
            Halt.End => Outcome.Survived,
            Halt.Chaos => Outcome.Chaotic,
            _ => Outcome.Failed,
        }));

    protected void Conclude(SmallSystem system, Fate fate)
    {
        system.Write(fate, batch.Fates);
        Credit(system, 1);
        Spare.Push(system);
    }

    private void Credit(SmallSystem system, double share)
    {
        if (share > system.Done)
        {
            (work, system.Done) = (work + Math.Min(share, 1) - system.Done, Math.Min(share, 1));
        }
    }

    private double TakeWork()
    {
        (double taken, work) = (work, 0);
        return taken;
    }
}
