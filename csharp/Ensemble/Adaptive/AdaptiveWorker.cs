using Motes.Batch;
using Motes.Gravity;

namespace Motes.Ensemble;

/// <summary>
/// Keeps one device's slots of the adaptive integrator filled, and deals with each system that the kernel stops. The
/// systems are the caller's, or those that Wisdom-Holman has handed over for a while.
/// </summary>
internal sealed class AdaptiveWorker<TForce>(EnsembleCall call, Slots slots, Extrapolation<TForce> kernel)
    : SystemWorker(call, slots)
    where TForce : unmanaged, IAddedForce
{
    private readonly AdaptiveStore<TForce> store = new(kernel);

    /// <summary>Where a system goes that has reached the end of a hand-over, but not that of its run.</summary>
    public Queue<SmallSystem>? Returns { get; init; }

    protected override void Begin(int slot, SmallSystem system) => Occupy(slot, system, store.Load(system));

    protected override void Finish(SmallSystem system, StopCause cause, ReadOnlySpan<double> report)
    {
        store.Unload(system, report);
        if (store.HasLostEnergy(system, Call.Settings))
        {
            Conclude(system, new Fate(Outcome.Failed));
        }
        else if (cause != StopCause.End || system.PauseTime >= system.End)
        {
            Conclude(system, cause);
        }
        else
        {
            store.UnloadTangent(system);
            system.Time = system.PauseTime;
            system.PauseTime = system.End;
            Returns!.Enqueue(system);
        }
    }
}
