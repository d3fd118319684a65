using static Motes.Expressions.Pieces;
using static Motes.Expressions.Term;

namespace Motes.Expressions;

/// <summary>
/// The exponential and the hyperbolic functions. Each writes x as n·ln 2 + r, with a whole n and |r| ≤ ln 2/2. Then
/// eˣ = 2ⁿ·eʳ, and a short Taylor series gives eʳ.
/// </summary>
internal static class Exponentials
{
    /// <summary>Beyond this |x|, both eˣ and half of it have overflowed or underflowed.</summary>
    public const double LargestArgument = 750;

    // Beyond this |x|, e to the −|x| is lost in the rounding of 1.
    private const double Saturation = 40;

    // With so many terms after the linear one, the first that is left out is below the rounding.
    private const int ExpTerms = 12, SinhTerms = 9;

    public static Term Exp(Term x) => ScaledExp(x, tail: 0, powerOfTwo: 0);

    /// <summary>
    /// Gives e to the x + tail, times 2 to a whole power. The tail holds digits that do not fit in x.
    /// </summary>
    public static Term ScaledExp(Term x, Term tail, int powerOfTwo)
    {
        (Term n, Term expm1OfRest) = Reduce(Clamp(x, -LargestArgument, LargestArgument), tail);

        // 2ⁿ itself may lie outside the range of doubles, so it is applied in two halves.
        Term exponent = n + powerOfTwo;
        Term half = Floor(0.5 * exponent);
        Term firstFactor = PowerOfTwo(half);
        return MultiplyAdd(expm1OfRest, firstFactor, firstFactor) * PowerOfTwo(exponent - half);
    }

    public static Term Expm1(Term x)
    {
        (Term n, Term expm1OfRest) = Reduce(Clamp(x, -Saturation, LargestArgument), tail: 0);

        // This is 2ⁿ·(eʳ − 1) + (2ⁿ − 1), with a factor taken out so that 2ⁿ cannot overflow.
        Term half = Floor(0.5 * n);
        Term inner = PowerOfTwo(n - half);
        return MultiplyAdd(expm1OfRest, inner, inner - PowerOfTwo(-half)) * PowerOfTwo(half);
    }

    public static Term Cosh(Term x)
    {
        Term halfExp = HalfExpOfMagnitude(x);
        return halfExp + (0.25 / halfExp);
    }

    public static Term Sinh(Term x)
    {
        // The two exponentials cancel for a small x, where the series serves instead.
        Term halfExp = HalfExpOfMagnitude(x);
        Term square = x * x;
        Term series = MultiplyAdd(x * square, Polynomial(square, SinhTerms, n => InverseFactorial((2 * n) + 3)), x);
        return Select(Abs(x) < 1, series, WithSignOf(x, halfExp - (0.25 / halfExp)));
    }

    public static Term Tanh(Term x)
    {
        Term expm1 = Expm1(Smaller(Saturation, 2 * Abs(x)));
        return WithSignOf(x, expm1 / (expm1 + 2));
    }

    private static Term HalfExpOfMagnitude(Term x) => ScaledExp(Abs(x), tail: 0, powerOfTwo: -1);

    /// <summary>Returns n and eʳ − 1.</summary>
    private static (Term N, Term Expm1OfRest) Reduce(Term x, Term tail)
    {
        Term n = Round((x + tail) * (1 / Math.Log(2)));
        Term r = x - (n * Ln2High) + tail - (n * Ln2Low);
        return (n, MultiplyAdd(r * r, Polynomial(r, ExpTerms, power => InverseFactorial(power + 2)), r));
    }
}
