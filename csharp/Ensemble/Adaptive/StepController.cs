using Motes.Integrators;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// Accepts or refuses each step of the adaptive integrator, chooses the size of the next, and stops a system at its
/// end. A step is accepted if it is accurate, and has gone past neither the end of the run nor an event. An event is an
/// escape or a collision. A step that passes an event by very little counts as ending on it, and is accepted. One that
/// has gone too far is tried again with the share of its size that should end there.
/// </summary>
/// <remarks>
/// A step's size is not a time. The time that a step takes is known only once it has been tried, and is about its size
/// over the potential energy.
/// </remarks>
internal readonly struct StepController(StoreLayout layout, StoreHeader header)
{
    /// <summary>The size of the next step to try.</summary>
    public readonly NumberField Size = layout.Number();

    /// <summary>The present state's potential energy, and how far it is past the nearest event.</summary>
    public readonly NumberField Potential = layout.Number(), EventMargin = layout.Number();

    // A run has ended when the time that is left is below this share of its end, which is a few roundings.
    private const double EndSlack = 1e-15;

    // A search for an event that merely halved the step would reach rounding within this many refusals in a row. The
    // step is then accepted even if it has gone past an event, so the search for an event always ends.
    private const double MostRefusalsForEvent = 60;

    // After this many, no size gives an accurate step, and the system has failed.
    private const double MostRefusals = 150;

    // A step that misses its tolerance, while the potential energy grows by the first factor, has ended deep in a close
    // pass. The regularised leapfrog crosses a whole pass more accurately than half of one. So the step is first tried
    // again longer, by the second factor. Both were chosen by trial.
    private const double DeepPassGrowth = 6, AcrossPassFactor = 1.8;

    // This is what rounding has taken from the sum of the steps' times (Kahan's summation).
    private readonly NumberField lostTime = layout.Number();

    // This counts the steps that have been refused, for any reason, since the last one was accepted.
    private readonly NumberField refusals = layout.Number();

    private readonly StoreHeader header = header;

    /// <summary>Returns the lanes in which the step is accepted. Their time has then been advanced.</summary>
    [MethodImpl(AggressiveOptimization)]
    public Mask<T> Judge<T, TStore>(TStore store, in TriedStep<T> step)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T timeLeft = store[header.End] - store[header.Time] - store[lostTime];
        T factor = FactorFromError(step.Error2);
        T share = ShareToKeep(store, step, timeLeft);
        Mask<T> isAccurate = step.Error2 <= 1;
        Mask<T> isAccepted = isAccurate & (share >= 1);
        T taken = T.Select(isAccepted, step.Duration, default);
        timeLeft -= taken;

        // A step does not grow just after a refusal, nor beyond the end of the run.
        Mask<T> isFirstTry = store[refusals] <= 0;
        T growth = T.Select(isFirstTry, factor, LaneMath.Min(factor, T.Broadcast(1)));
        growth = LaneMath.Min(growth, timeLeft / step.Duration);

        Mask<T> endsDeepInPass = isFirstTry & (step.Potential >= DeepPassGrowth * store[Potential]);
        T afterInaccurate = T.Select(endsDeepInPass, T.Broadcast(AcrossPassFactor), factor);
        T afterRefusal = T.Select(isAccurate, share, afterInaccurate);
        store[Size] *= T.Select(isAccepted, growth, afterRefusal);

        Mask<T> isHopeless = !isAccepted & (store[refusals] > MostRefusals);
        store[refusals] = T.Select(isAccepted, default, store[refusals] + 1);
        store[Potential] = T.Select(isAccepted, step.Potential, store[Potential]);
        store[EventMargin] = T.Select(isAccepted, step.EventMargin, store[EventMargin]);
        store[header.StepsLeft] -= 1;
        AddTime(store, taken);
        StopIfDone(store, timeLeft, isHopeless);
        return isAccepted;
    }

    /// <summary>
    /// The error goes as the size to a power between 9 and 13. This takes its 16th root instead, which needs only
    /// square roots, and changes the size a little less than the theory would.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static T FactorFromError<T>(T error2)
        where T : unmanaged, ILanes<T> => Richardson.StepFactor(T.Sqrt(T.Sqrt(T.Sqrt(T.Sqrt(T.Sqrt(error2))))));

    /// <summary>The share of a step that comes before both the end of the run and any event.</summary>
    [MethodImpl(AggressiveOptimization)]
    private T ShareToKeep<T, TStore>(TStore store, in TriedStep<T> step, T timeLeft)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T one = T.Broadcast(1);
        Mask<T> isWithinRun = step.Duration <= timeLeft + (EndSlack * store[header.End]);
        T beforeEnd = T.Select(isWithinRun, one, timeLeft / step.Duration);
        T beforeEvent = T.Select(store[refusals] <= MostRefusalsForEvent, step.ShareBeforeEvent, one);

        // Only a step that is far too large can take a time that is not positive.
        return T.Select(step.Duration <= 0, T.Broadcast(Richardson.LeastFactor), LaneMath.Min(beforeEnd, beforeEvent));
    }

    [MethodImpl(AggressiveInlining)]
    private void AddTime<T, TStore>(TStore store, T duration)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T added = duration + store[lostTime], time = store[header.Time] + added;
        store[lostTime] = added - (time - store[header.Time]);
        store[header.Time] = time;
    }

    /// <summary>Of several causes, the one that comes first here counts.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void StopIfDone<T, TStore>(TStore store, T timeLeft, Mask<T> isHopeless)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        header.Stop(store, store[EventMargin] >= 0, StopCause.Event);
        header.Stop(store, timeLeft <= EndSlack * store[header.End], StopCause.End);
        header.Stop(store, isHopeless | (store[header.StepsLeft] <= 0), StopCause.Failure);
    }
}
