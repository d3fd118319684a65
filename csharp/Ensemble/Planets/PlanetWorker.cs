using Motes.Batch;
using Motes.Compute;
using Motes.Gravity;

namespace Motes.Ensemble;

/// <summary>
/// Follows planetary systems on one device with the Wisdom-Holman map. The map is fast, but it cannot follow a close
/// encounter between two bodies. So this worker hands a system that is about to have one over to the adaptive
/// integrator, which follows it for some whole steps of the map and then returns it.
/// </summary>
/// <remarks>
/// A slot is a place for one system on the device: a vector's lane, or a GPU's thread. Each of the two integrators has
/// slots of its own. The map works in variables that differ slightly from the true positions and velocities, and a
/// <see cref="Corrector"/> converts between the two by a few short drifts and kicks. A system goes through these
/// stages, perhaps many times:
/// <list type="number">
/// <item><see cref="Begin"/> chooses its step by the <see cref="MapStepRule"/>, turns its true state into the map's
/// variables with a corrector, drifts it to the middle of its first step, and puts it into a slot.</item>
/// <item>The kernel advances it, until its end, an escape, proof of chaos, or an encounter.</item>
/// <item><see cref="Finish"/> brings it from the middle of a step to a whole step, and undoes the corrector. Then it
/// writes the system's fate, hands the system over, or lets it begin again with a shorter step.</item>
/// </list>
/// The map never reports a collision. Bodies with radii have an encounter first, so the adaptive integrator finds it.
/// </remarks>
/// <param name="call">The caller's settings and arrays.</param>
/// <param name="slots">The map's slots.</param>
/// <param name="kernel">The map's kernel.</param>
/// <param name="newAdaptiveSlots">Makes slots for the adaptive integrator on the same device.</param>
/// <param name="adaptiveKernel">The adaptive integrator's kernel.</param>
internal sealed class PlanetWorker<TForce>(
    EnsembleCall call, Slots slots, WisdomHolman<TForce> kernel, Func<Slots> newAdaptiveSlots,
    Extrapolation<TForce> adaptiveKernel)
    : SystemWorker(call, slots)
    where TForce : unmanaged, IAddedForce
{
    // Two planets have an encounter if they could cover their distance in this many steps. Any closer, a single kick
    // would be a poor stand-in for their pull during the step.
    private const double EncounterSteps = 1.5;

    // The corrector is already poor at that distance, so the integrators change places where the planets are farther
    // apart. On the way in, the map is run backwards by the first number of steps. On the way out, the map takes a
    // system back only once its planets are the second number of steps apart. All three numbers were chosen by trial.
    private const int RewoundSteps = 2;
    private const double PartedSteps = 2.5;

    // The fifth-order corrector is applied at the start and the end of a run. Changing integrators happens often, so it
    // uses the cheaper third-order one.
    private static readonly Corrector FifthOrder = new(terms: 2), ThirdOrder = new(terms: 1);

    private readonly MapStore<TForce> map = new(kernel);
    private readonly MapStepRule stepRule = new(kernel.Bodies);

    // These systems are waiting for a slot of the adaptive integrator.
    private readonly Queue<SmallSystem> handedOver = new();

    /// <summary>
    /// No new system is started while many wait for the adaptive integrator, so the memory stays small.
    /// </summary>
    protected override bool IsBlocked => handedOver.Count >= Slots.Remaining.Length;

    /// <summary>
    /// Follows systems from the queue until none is left. One thread serves both integrators in turns.
    /// </summary>
    public override void Run(JobQueue queue, ProgressMeter meter)
    {
        // Many ensembles have no encounter at all, so the adaptive integrator is set up only at the first.
        while (Refill(queue, meter) > 0 && handedOver.Count == 0)
        {
            Advance(meter);
        }

        if (handedOver.Count == 0)
        {
            return;
        }

        // The adaptive worker gets no systems from the caller. It takes those handed over, and returns them to this
        // worker's own waiting line. The two also share one pool of spare systems, which are reused to save
        // allocations.
        using Slots adaptiveSlots = newAdaptiveSlots();
        AdaptiveWorker<TForce> adaptive =
            new(Call, adaptiveSlots, adaptiveKernel) { Waiting = handedOver, Returns = Waiting, Spare = Spare };
        JobQueue noNewSystems = new(0);
        while (true)
        {
            double mapBusyShare = Refill(queue, meter);
            double adaptiveBusyShare = adaptive.Refill(noNewSystems, meter);
            if (mapBusyShare == 0 && adaptiveBusyShare == 0)
            {
                return;
            }

            // A turn costs the same however many slots are busy, so the integrator with the fuller slots gets it.
            BatchWorker next = mapBusyShare > adaptiveBusyShare ? this : adaptive;
            next.Advance(meter);
        }
    }

    /// <summary>
    /// Starts a new system, or one that has come back. If the map cannot take it now, it is handed over.
    /// </summary>
    protected override void Begin(int slot, SmallSystem system)
    {
        bool isNew = system.Time == 0;
        if (isNew && !HasDominantMass(system))
        {
            system.Remarks |= Remarks.NoDominantMass;
            HandOverForGood(system);
            return;
        }

        if (stepRule.Shorten(system, system.MapSchedule.LongestDt) is not double step)
        {
            HandOverForGood(system);
            return;
        }

        system.MapSchedule.Redivide(step);
        map.Load(system);
        map.SetEncounterLimits(system, isNew ? EncounterSteps : PartedSteps);
        bool suitsMap = !map.HasEncounter();
        map.SetEncounterLimits(system, EncounterSteps);
        Corrector corrector = isNew ? FifthOrder : ThirdOrder;
        if (suitsMap && map.TryCorrect(corrector.ToMap))
        {
            map.DriftToMiddleOfStep();
            Occupy(slot, system, map.State);
        }
        else
        {
            HandOver(system, stepsByMap: 0);
        }
    }

    /// <summary>
    /// Deals with a system that the kernel has stopped in the middle of a step. The report holds its state there.
    /// <paramref name="system"/> still holds the state with which it began this stretch of the map.
    /// </summary>
    protected override void Finish(SmallSystem system, StopCause cause, ReadOnlySpan<double> report)
    {
        if (cause == StopCause.Encounter || !TryFinishWithoutEncounter(system, cause, report))
        {
            StopBeforeEncounter(system, report);
        }
    }

    /// <summary>The map follows the gravity of two bodies exactly, with any masses.</summary>
    private static bool HasDominantMass(SmallSystem system) =>
        system.Masses.Length == 2 || WisdomHolmanRules.HasDominantStar(system.Masses[0], system.Masses.Skip(1).Sum());

    /// <summary>
    /// Deals with a stop at the end of the run, at an escape or as chaotic. It writes the system's fate, or hands over
    /// an escape that is in doubt. If the final corrector meets an encounter, this changes nothing and returns false.
    /// </summary>
    private bool TryFinishWithoutEncounter(SmallSystem system, StopCause cause, ReadOnlySpan<double> report)
    {
        LoadReport(system, report);
        double stepsByMap = system.MapSchedule.StepsLeft - map.StepsLeft;
        if (cause == StopCause.Event)
        {
            // The escape was seen in the middle of this step, and is reported at the step's end.
            map.CompleteStep();
        }
        else
        {
            // The kernel has already drifted into the step that would follow the last one.
            map.DriftToStartOfStep();
        }

        if (!map.TryCorrect(FifthOrder.ToTrue))
        {
            return false;
        }

        // A chaotic system keeps the MEGNO with which it passed the limit.
        Unload(system, samplesMegno: cause != StopCause.Chaos);
        if (cause != StopCause.Event)
        {
            Conclude(system, cause);
        }
        else if (!TryConclude(system))
        {
            // The corrected state does not bear the escape out, so the adaptive integrator decides.
            HandOver(system, stepsByMap);
        }

        return true;
    }

    /// <summary>Takes a system back to just before an encounter, and decides how it goes on from there.</summary>
    private void StopBeforeEncounter(SmallSystem system, ReadOnlySpan<double> report)
    {
        LoadReport(system, report);
        double stepsByMap = system.MapSchedule.StepsLeft - map.StepsLeft;
        if (stepsByMap <= RewoundSteps)
        {
            // Running backwards would reach the start of this stretch, whose true state the system still holds.
            HandOver(system, stepsByMap: 0);
            return;
        }

        for (int step = 0; step < RewoundSteps; step++)
        {
            map.UndoStep();
        }

        // MEGNO's sums are not run backwards, as two steps are a tiny part of them. If even this corrector meets an
        // encounter, the map's own variables are the best state that is to be had.
        map.DriftToStartOfStep();
        _ = map.TryCorrect(ThirdOrder.ToTrue);
        Unload(system, samplesMegno: false);

        // A system that has met its fate in this state needs no other integrator.
        if (TryConclude(system))
        {
            return;
        }

        if (stepRule.Shorten(system, system.MapSchedule.Dt) == system.MapSchedule.Dt)
        {
            HandOver(system, stepsByMap);
        }
        else
        {
            // The orbits have changed, as when an eccentricity grows, so the system begins again with a new step.
            Waiting.Enqueue(system);
        }
    }

    /// <summary>Queues a system for the adaptive integrator, and says when that is to return it.</summary>
    /// <param name="system">A system that holds its true state between two steps.</param>
    /// <param name="stepsByMap">How many steps the map has taken since it last got the system.</param>
    private void HandOver(SmallSystem system, double stepsByMap)
    {
        system.MapSchedule.SkipSomeSteps(stepsByMap);
        QueueForAdaptive(system);
    }

    /// <summary>Leaves all the rest of a system's run to the adaptive integrator.</summary>
    private void HandOverForGood(SmallSystem system)
    {
        system.MapSchedule.SkipAllSteps();
        QueueForAdaptive(system);
    }

    private void QueueForAdaptive(SmallSystem system)
    {
        // The skipped steps are the adaptive integrator's. It returns the system at the time at which they end.
        system.PauseTime = system.MapSchedule.Time;
        system.Remarks |= Remarks.HandedOver;
        handedOver.Enqueue(system);
    }

    private void LoadReport(SmallSystem system, ReadOnlySpan<double> report)
    {
        map.LoadReport(system, report);
        map.SetEncounterLimits(system, EncounterSteps);
    }

    private void Unload(SmallSystem system, bool samplesMegno)
    {
        map.Unload(system, samplesMegno);
        system.MapSchedule.StepsLeft = map.StepsLeft;
    }
}
