using Motes.Batch;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>What the two methods' workers share: each slot's system, its progress, and a store on the host.</summary>
internal abstract unsafe class SystemWorker(EnsembleBatch batch, Slots slots, int length) : BatchWorker(slots)
{
    private readonly (long Index, Remarks Remarks, double Done)[] jobs =
        new (long, Remarks, double)[slots.Remaining.Length];

    protected EnsembleBatch Batch => batch;

    protected int Bodies => batch.Settings.Bodies;

    protected SmallSystem System { get; set; } = new(batch.Settings, batch.Systems);

    protected double[] Numbers { get; } = GC.AllocateArray<double>(length, pinned: true);

    protected HostStore<Scalar64> Store => new((Scalar64*)Unsafe.AsPointer(ref Numbers[0]));

    /// <summary>Loads <see cref="System"/>, whose state is in <see cref="Numbers"/>.</summary>
    protected void Occupy(int slot, int stateLength)
    {
        jobs[slot] = (System.Index, System.Remarks, ShareDone(System.Head));
        Slots.Load(slot, Numbers.AsSpan(0, stateLength));
        Slots.Remaining[slot] = 1;
    }

    /// <summary>Reads a job. Returns false if it needs no step, and has been disposed of.</summary>
    protected bool Begin(long job)
    {
        if (batch.Fates.IsDone(job))
        {
            return false;
        }

        System.Read(job);
        Fate? fate = System.FindEvent(0) ?? (System.Head[Head.End] == 0 ? new(Outcome.Survived) : null);
        if (fate is not null)
        {
            System.Write(fate.Value, batch.Fates);
        }

        return fate is null;
    }

    protected sealed override double TakeReport(int slot, ReadOnlySpan<double> report)
    {
        double before = jobs[slot].Done;
        if (report[Head.Status] == 0)
        {
            return (jobs[slot].Done = ShareDone(report)) - before;
        }

        Slots.Remaining[slot] = 0;
        System.Read(jobs[slot].Index);
        System.Remarks = jobs[slot].Remarks;
        return Finish((Halt)report[Head.Status], report) - before;
    }

    /// <summary>Ends <see cref="System"/>, which has been read anew. Returns the share of it that is done.</summary>
    protected abstract double Finish(Halt halt, ReadOnlySpan<double> report);

    /// <summary>Writes the fate of <see cref="System"/>, which holds its last state.</summary>
    protected double Conclude(Halt halt, double slack)
    {
        System.Write(System.FindEvent(halt == Halt.Event ? slack : 0) ?? new(halt switch
        {
            Halt.End => Outcome.Survived,
            Halt.Chaos => Outcome.Chaotic,
            _ => Outcome.Failed,
        }), batch.Fates);
        return 1;
    }

    protected static double ShareDone(ReadOnlySpan<double> head) =>
        head[Head.Time] / head[Head.End] is > 0 and var share ? Math.Min(share, 1) : 0;
}
