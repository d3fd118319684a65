using static Motes.Expressions.Pieces;
using static Motes.Expressions.Term;

namespace Motes.Expressions;

/// <summary>
/// The logarithm and the inverse hyperbolic functions. Each writes x as 2ⁿ·(1 + f), with a whole n and 1 + f between
/// 1/√2 and √2. With s = f/(2 + f), the logarithm of 1 + f is 2·atanh s = 2·(s + s³/3 + s⁵/5 + …).
/// </summary>
internal static class Logarithms
{
    // With so many terms after the linear one, the first that is left out is below the rounding.
    private const int Terms = 10;

    // A number at either end of the range of doubles is first moved inwards by this power of two.
    private const int Shift = 100;
    private const double Tiny = 1e-300, Huge = 1e300;

    // Beyond this number 1 is lost beside its square, which would soon overflow.
    private const double Large = 1e150;

    public static Term Log(Term x)
    {
        (Term n, Term f) = Reduce(x);
        Term s = f / (2 + f);
        Term square = s * s;
        Term rest = square * Polynomial(square, Terms, power => 2.0 / ((2 * power) + 3));

        // Since 2·s = f − s·f, the leading term can be f, which is exact.
        Term logarithm = MultiplyAdd(n, Ln2High, f - MultiplyAdd(s, f - rest, n * -Ln2Low));
        Term ofNonPositive = Select(Equal(x, 0), double.NegativeInfinity, double.NaN);
        return Select(x > 0, Select(x <= double.MaxValue, logarithm, x), ofNonPositive);
    }

    /// <summary>
    /// The logarithm of a positive, finite number to some 64 binary digits, as the sum of two numbers. The first of
    /// them has only 17 digits. Every product of such leading digits below is exact.
    /// </summary>
    public static (Term High, Term Low) PreciseLog(Term x)
    {
        (Term n, Term f) = Reduce(x);
        Term denominator = 2 + f;
        Term denominatorHigh = LeadingDigits(denominator);
        Term denominatorLow = f - (denominatorHigh - 2);
        Term s = f / denominator;
        Term sHigh = LeadingDigits(s);
        Term sLow = (f - (sHigh * denominatorHigh) - (sHigh * denominatorLow)) / denominator;

        Term cubeHigh = sHigh * sHigh * sHigh;
        Term cubeLow = sLow * ((s * (s + sHigh)) + (sHigh * sHigh));
        Term thirdHigh = LeadingDigits(cubeHigh * (1.0 / 3));
        Term thirdLow = (cubeHigh - (3 * thirdHigh) + cubeLow) * (1.0 / 3);

        Term square = s * s;
        Term higherTerms = square * square * s * Polynomial(square, Terms + 1, power => 1.0 / ((2 * power) + 5));
        Term smallParts = (2 * (sLow + thirdLow + higherTerms)) + (n * Ln2Low);
        Term high = LeadingDigits((n * Ln2High) + (2 * (sHigh + thirdHigh)) + smallParts);
        return (high, (n * Ln2High) - high + (2 * sHigh) + (2 * thirdHigh) + smallParts);
    }

    public static Term Log1p(Term x)
    {
        // The correction puts back the digits of x that the sum has lost.
        Term sum = 1 + x;
        Term correction = (x - (sum - 1)) / sum;
        return Log(sum) + Select(IsFinite(correction), correction, 0);
    }

    public static Term Asinh(Term x)
    {
        Term size = Abs(x);
        Term square = x * x;
        return WithSignOf(x, Log1pOrLogOfDouble(size + (square / (1 + Sqrt(1 + square))), size));
    }

    public static Term Acosh(Term x)
    {
        Term excess = x - 1;
        return Select(x < 1, double.NaN, Log1pOrLogOfDouble(excess + Sqrt(excess * (x + 1)), x));
    }

    public static Term Atanh(Term x) => WithSignOf(x, 0.5 * Log1p(2 * Abs(x) / (1 - Abs(x))));

    /// <summary>Gives ln(1 + usual). For a large size, where usual may have overflowed, it gives ln(2·size).</summary>
    private static Term Log1pOrLogOfDouble(Term usual, Term size) =>
        Log1p(Select(size > Large, size, usual)) + Select(size > Large, Math.Log(2), 0);

    private static (Term N, Term F) Reduce(Term x)
    {
        Term shift = Select(x < Tiny, Shift, Select(x > Huge, -Shift, 0));
        Term shifted = x * PowerOfTwo(shift);
        Term exponent = Of(Operation.Exponent, shifted * Math.Sqrt(2));
        return (exponent - shift, (shifted * PowerOfTwo(-exponent)) - 1);
    }
}
