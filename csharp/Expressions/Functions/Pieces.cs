using static Motes.Expressions.Term;

namespace Motes.Expressions;

/// <summary>The small steps that several elementary functions share.</summary>
internal static class Pieces
{
    /// <summary>
    /// These two add up to ln 2. The first has only 32 binary digits, so that its product with an exponent is exact.
    /// </summary>
    public const double Ln2High = 0.6931471803691238, Ln2Low = 1.9082149292705877e-10;

    /// <summary>
    /// Sums coefficient(n)·xⁿ over the first so many n. Horner's rule runs over the even and the odd powers side by
    /// side, which halves the chain of operations that wait for each other.
    /// </summary>
    public static Term Polynomial(Term x, int count, Func<int, double> coefficient)
    {
        Term square = x * x;
        Term?[] sums = [null, null];
        for (int n = count - 1; n >= 0; n--)
        {
            sums[n % 2] = sums[n % 2] is Term sum ? MultiplyAdd(sum, square, coefficient(n)) : coefficient(n);
        }

        return MultiplyAdd(sums[1]!, x, sums[0]!);
    }

    public static double InverseFactorial(int n) => n <= 1 ? 1 : InverseFactorial(n - 1) / n;

    public static Term Round(Term x) => Floor(x + 0.5);

    /// <summary>Gives 1 for an odd whole number, and 0 for an even one.</summary>
    public static Term IsOdd(Term whole) => whole - (2 * Floor(0.5 * whole));

    /// <summary>Unlike x &lt; 0, this is also true of −0, whose inverse is −∞.</summary>
    public static Term HasMinusSign(Term x) => x + (1 / x) < 0;

    /// <summary>Completes an odd function from its value at |x|.</summary>
    public static Term WithSignOf(Term x, Term magnitude) =>
        Select(x < 0, -magnitude, Select(Equal(x, 0), x, magnitude));

    public static Term PowerOfTwo(Term whole) => Of(Operation.PowerOfTwo, whole);

    public static Term LeadingDigits(Term x) => Of(Operation.LeadingDigits, x);
}
