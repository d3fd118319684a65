namespace Motes.Ensemble;

/// <summary>
/// The indices of what begins a system's store under either kernel. The units are the system's own: G and the total
/// mass are 1, and time runs forwards.
/// </summary>
internal static class Head
{
    /// <summary>A <see cref="Halt"/>.</summary>
    public const int Status = 0;

    public const int Time = 1, End = 2, StepsLeft = 3;

    /// <summary>The distance beyond which a body may have escaped.</summary>
    public const int Escape = 4;

    /// <summary>The first of <see cref="Ensemble.Megno"/>'s numbers.</summary>
    public const int Megno = 5;

    public const int Length = Megno + 9;
}

/// <summary>Why a kernel has stopped a system.</summary>
internal enum Halt
{
    None,
    End,

    /// <summary>An escape or a collision.</summary>
    Event,
    Chaos,
    Failure,

    /// <summary>Wisdom-Holman's next step would not be accurate.</summary>
    Encounter,
}
