using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// The fields with which a system's store begins under either integrator. They say how far the run has come, and they
/// go along with a system that changes integrators. The units are the system's own: G and the total mass are 1, and
/// time runs forwards.
/// </summary>
internal readonly struct StoreHeader(StoreLayout layout)
{
    /// <summary>A <see cref="StopCause"/>, which is zero while the system runs.</summary>
    public readonly NumberField Status = layout.Number();

    /// <summary>The present time, and the time at which the kernel is to stop.</summary>
    public readonly NumberField Time = layout.Number(), End = layout.Number();

    /// <summary>How many more steps the kernel may take.</summary>
    public readonly NumberField StepsLeft = layout.Number();

    /// <summary>The distance beyond which a body may have escaped.</summary>
    public readonly NumberField EscapeDistance = layout.Number();

    public readonly Megno Megno = new(layout);

    /// <summary>How many numbers the header has.</summary>
    public readonly int Length = layout.Length;

    /// <summary>The lanes whose systems have not been stopped.</summary>
    [MethodImpl(AggressiveInlining)]
    public Mask<T> IsRunning<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T> => store[Status] <= (int)StopCause.None;

    /// <summary>Stops the systems of some lanes. One that has been stopped already keeps its first cause.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Stop<T, TStore>(TStore store, Mask<T> lanes, StopCause cause)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T> =>
        store[Status] = T.Select(lanes & IsRunning<T, TStore>(store), T.FromInteger((int)cause), store[Status]);
}

/// <summary>Why a kernel has stopped a system.</summary>
internal enum StopCause
{
    None,

    /// <summary>The system has reached the end that its header names.</summary>
    End,

    /// <summary>A body has escaped, or two have collided.</summary>
    Event,

    /// <summary>The system has passed the limit on MEGNO.</summary>
    Chaos,

    /// <summary>The adaptive method has run out of steps, or has found none that it can accept.</summary>
    Failure,

    /// <summary>Two bodies are so close that Wisdom-Holman's next step would not be accurate.</summary>
    Encounter,
}
