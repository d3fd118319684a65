using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>What has been learnt of a step that was tried, in each lane.</summary>
internal struct TriedStep<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The time that the step has taken.</summary>
    public T Duration;

    /// <summary>The square of its error over the tolerance. The step is accurate if this is at most 1.</summary>
    public T Error2;

    /// <summary>The size of the potential energy at its end.</summary>
    public T Potential;

    /// <summary>How far its end is past the nearest escape or collision. It is negative if none has happened.</summary>
    public T EventMargin;

    /// <summary>The share of it to try next so as to end at an event that it has passed. Otherwise this is 1.</summary>
    public T ShareBeforeEvent;
}
