using static Motes.Expressions.Pieces;
using static Motes.Expressions.Term;

namespace Motes.Expressions;

/// <summary>Powers and the cube root, with the special values that C's math.h gives them.</summary>
internal static class Powers
{
    public static Term Power(Term a, Term b) =>
        b.IsConstant && Arithmetic.IsSimpleExponent(b.Value) ? SimplePower(a, b.Value) : GeneralPower(a, b);

    public static Term Cbrt(Term x)
    {
        // The guess has lost some digits to the size of the logarithm, and one step of Newton's method restores them.
        Term size = Abs(x);
        Term guess = Exponentials.Exp(Logarithms.Log(size) * (1.0 / 3));
        Term root = guess - ((guess - (size / (guess * guess))) * (1.0 / 3));
        return Select(IsFinite(x), WithSignOf(x, root), x);
    }

    private static Term SimplePower(Term a, double exponent)
    {
        double size = Math.Abs(exponent);
        Term whole = size < 1 ? 1 : Simplifier.WholePower(a, (int)size);
        Term power = double.IsInteger(size) ? whole : whole * Sqrt(a);
        return exponent < 0 ? 1 / power : power;
    }

    private static Term GeneralPower(Term a, Term b)
    {
        Term magnitude = PowerOfMagnitude(Abs(a), b);
        Term isWhole = Equal(Floor(b), b);
        Term signed = Select(HasMinusSign(a) & Equal(IsOdd(b), 1), -magnitude, magnitude);
        return Select((a < 0) & IsFinite(a) & !isWhole, double.NaN, signed);
    }

    /// <summary>
    /// This is e to the b·ln a. That exponent may be as large as 700, so it needs ten more digits than a double has.
    /// </summary>
    private static Term PowerOfMagnitude(Term a, Term b)
    {
        (Term logHigh, Term logLow) = Logarithms.PreciseLog(a);
        Term bHigh = LeadingDigits(b);
        Term tail = ((b - bHigh) * logHigh) + (b * logLow);

        // Where a is zero or infinite, ln a is infinite, and has the sign of a − 1.
        Term exponent = Select((a > 0) & IsFinite(a), bHigh * logHigh, b * ((a - 1) * double.PositiveInfinity));
        Term isInRange = Abs(exponent) < Exponentials.LargestArgument;
        Term power = Exponentials.ScaledExp(exponent, Select(isInRange, tail, 0), powerOfTwo: 0);
        return Select(Equal(a, 1) | Equal(b, 0), 1, power);
    }
}
