namespace Motes.Linear;

/// <summary>Why a method gave up.</summary>
internal enum StopReason
{
    None,
    ZeroDiagonal,
    Singular,
    Indefinite,
    Breakdown,
    Diverged,
    Stalled,
    Slow,
    TooLarge,
    Rounding,
    Exhausted,
}
