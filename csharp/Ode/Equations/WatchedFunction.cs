using Motes.Expressions;

namespace Motes.Ode;

/// <summary>One of the <see cref="WatchedFunctions"/>.</summary>
/// <param name="term">The function, in the graph of the equations.</param>
/// <param name="kind">Why it is watched.</param>
/// <param name="exponent">For the base of a power, the size of the power's exponent.</param>
internal sealed class WatchedFunction(Term term, WatchKind kind, double exponent = 0)
{
    public Term Term => term;

    public WatchKind Kind => kind;

    public double Exponent => exponent;

    /// <summary>Whether something sudden happens exactly where the function is zero.</summary>
    public bool HasSharpZero => kind is WatchKind.Stop or WatchKind.Switch;

    /// <summary>
    /// Whether the function may stay within its rounding error of zero, so that this error must be known.
    /// </summary>
    public bool MayBeNoise => HasSharpZero || kind == WatchKind.Base;
}

internal enum WatchKind
{
    /// <summary>The user's stop function.</summary>
    Stop,

    /// <summary>A function that is zero where the equations have a kink or a jump.</summary>
    Switch,

    /// <summary>
    /// For the argument u of an exponential or a saturating function, this is 3 − |u|. It is positive where that
    /// function changes quickly, and zero at the foot of a Gaussian pulse.
    /// </summary>
    Flank,

    /// <summary>A denominator, since a peak lies where that is small.</summary>
    Denominator,

    /// <summary>The base of a high power, since a small change in the base makes a peak.</summary>
    Base,

    /// <summary>
    /// The argument of a sine or a cosine within a stop function or a switch, which it makes oscillate.
    /// </summary>
    Phase,
}
