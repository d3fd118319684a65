using static Motes.Expressions.Pieces;
using static Motes.Expressions.Term;

namespace Motes.Expressions;

/// <summary>
/// The circular functions and their inverses. An angle is written as n·π/2 + r, with a whole n and |r| ≤ π/4, and short
/// Taylor series give the sine and the cosine of r. The sine and the cosine of one angle share nearly all their work.
/// </summary>
internal static class Trigonometry
{
    // With so many terms after the leading one, the first that is left out is below the rounding.
    private const int SinTerms = 8, CosTerms = 8, AtanTerms = 10;

    // The arctangent is expanded about the multiples of one over this number.
    private const int AtanIntervals = 4;

    // These add up to π/2. The first three have only 33 binary digits, so that their products with n are exact for any
    // angle that is not large (Cody and Waite, 1980).
    private static readonly double[] QuarterTurnParts =
        [1.5707963267341256, 6.077100506303966e-11, 2.0222662487111665e-21, 8.4784276603689e-32];

    public static (Term Sin, Term Cos) SinCos(Term x)
    {
        Term n = Round(x * (2 / Math.PI));
        Term r = x;
        foreach (double part in QuarterTurnParts)
        {
            r = MultiplyAdd(n, -part, r);
        }

        n = Of(Operation.QuarterTurnsIfLarge, x, n);
        r = Of(Operation.RemainderIfLarge, x, r);
        Term square = r * r;
        Term minusSquare = -square;
        Term sinSeries = Polynomial(square, SinTerms, power => Alternating(power) * InverseFactorial((2 * power) + 3));
        Term cosSeries = Polynomial(square, CosTerms, power => Alternating(power) * InverseFactorial((2 * power) + 2));
        Term sin = r + (r * minusSquare * sinSeries);
        Term cos = 1 + (minusSquare * cosSeries);

        // A quarter turn exchanges the sine and the cosine, and a half turn changes the sign of both.
        Term sign = 1 - (2 * IsOdd(Floor(0.5 * n)));
        return (sign * Select(IsOdd(n), cos, sin), sign * Select(IsOdd(n), -sin, cos));
    }

    public static Term Tan(Term x)
    {
        (Term sin, Term cos) = SinCos(x);
        return sin / cos;
    }

    public static Term Atan(Term x) => WithSignOf(x, AngleInFirstQuadrant(Abs(x), 1));

    public static Term Asin(Term x) => WithSignOf(x, AngleInFirstQuadrant(Abs(x), OtherLeg(x)));

    public static Term Acos(Term x)
    {
        Term angle = AngleInFirstQuadrant(OtherLeg(x), Abs(x));
        return Select(x < 0, Math.PI - angle, angle);
    }

    public static Term Atan2(Term y, Term x)
    {
        Term angle = AngleInFirstQuadrant(Abs(y), Abs(x));
        angle = Select(HasMinusSign(x), Math.PI - angle, angle);
        return Select(HasMinusSign(y), -angle, angle);
    }

    private static double Alternating(int power) => power % 2 == 0 ? 1 : -1;

    /// <summary>This is √(1 − x²), in a form that loses no digits near 1.</summary>
    private static Term OtherLeg(Term x) => Sqrt((1 - x) * (1 + x));

    /// <summary>The angle of a point whose coordinates are not negative.</summary>
    private static Term AngleInFirstQuadrant(Term y, Term x)
    {
        Term isSteep = y > x;
        Term quotient = Select(isSteep, x, y) / Select(isSteep, y, x);

        // Two zeros or two infinities have no quotient.
        Term slope = Select(Equal(x, y), Select(Equal(x, 0), 0, 1), quotient);
        Term angle = AtanUpToOne(slope);
        return Select(isSteep, (Math.PI / 2) - angle, angle);
    }

    /// <summary>Uses atan x = atan c + atan((x − c)/(1 + x·c)), with a nearby c whose arctangent is known.</summary>
    private static Term AtanUpToOne(Term x)
    {
        // The choice leans towards a c below x, so that the two angles do not cancel.
        Term c = Floor((AtanIntervals * x) + 0.25) * (1.0 / AtanIntervals);
        Term known = 0;
        for (double centre = 1.0 / AtanIntervals; centre <= 1; centre += 1.0 / AtanIntervals)
        {
            known = Select(Equal(c, centre), Math.Atan(centre), known);
        }

        Term r = (x - c) / (1 + (x * c));
        Term square = r * r;
        Term series = Polynomial(square, AtanTerms, power => Alternating(power) / ((2 * power) + 3));
        return known + (r - (r * square * series));
    }
}
