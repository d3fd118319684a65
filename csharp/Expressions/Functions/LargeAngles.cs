namespace Motes.Expressions;

/// <summary>
/// Writes an angle of any size as n·π/2 + r, by multiplying it with as many digits of 2/π as it needs (Payne and Hanek,
/// 1983). This is slow and seldom needed, so compiled code calls it for one lane at a time. It also runs on a GPU.
/// </summary>
internal static unsafe class LargeAngles
{
    /// <summary>An angle is large beyond this size. Up to it, n has at most 20 binary digits.</summary>
    public const double Limit = 1.6e6;

    // The digits of 2/π are taken 32 at a time, so that their products with 19 digits of the angle are exact.
    private const double PerGroup = 1.0 / (1L << 32);

    // No double lies within 1e-19 of a multiple of π/2, so terms below this number cannot change r.
    private const double Negligible = 1e-38;

    // The angle is split into this many parts of at most 19 digits.
    private const int Parts = 3;

    /// <summary>Gives a number that equals n modulo 4 if the angle is large, and otherwise the usual value.</summary>
    public static double QuarterTurns(double angle, double usual) => IsLarge(angle) ? Reduce(angle).Turns : usual;

    /// <summary>Gives r if the angle is large, and otherwise the usual value.</summary>
    public static double Remainder(double angle, double usual) => IsLarge(angle) ? Reduce(angle).Remainder : usual;

    /// <summary>Replaces the usual value in each lane of a vector by what <see cref="QuarterTurns"/> gives.</summary>
    public static void QuarterTurnsInLanes(double* angles, double* values, int lanes)
    {
        for (int lane = 0; lane < lanes; lane++)
        {
            values[lane] = QuarterTurns(angles[lane], values[lane]);
        }
    }

    /// <summary>Replaces the usual value in each lane of a vector by what <see cref="Remainder"/> gives.</summary>
    public static void RemainderInLanes(double* angles, double* values, int lanes)
    {
        for (int lane = 0; lane < lanes; lane++)
        {
            values[lane] = Remainder(angles[lane], values[lane]);
        }
    }

    private static bool IsLarge(double angle) => Math.Abs(angle) > Limit && Math.Abs(angle) <= double.MaxValue;

    private static (double Turns, double Remainder) Reduce(double angle)
    {
        double turns = 0;
        double fraction = 0;
        double lost = 0;
        double scaled = angle * PerGroup;
        for (int group = 0; Math.Abs(scaled) > Negligible * PerGroup; group++)
        {
            double digits = DigitsOfTwoOverPi(group);
            double rest = scaled;
            for (int part = 1; part <= Parts; part++)
            {
                double leading = part < Parts ? Arithmetic.LeadingDigits(rest) : rest;
                rest -= leading;

                // Whole turns do not matter. What the sum's rounding loses is kept, as in Knuth's two-sum.
                double term = leading * digits;
                term -= 4 * Round(0.25 * term);
                double sum = fraction + term;
                double added = sum - fraction;
                lost += fraction - (sum - added) + (term - added);
                turns += Round(sum);
                fraction = sum - Round(sum);
            }

            scaled *= PerGroup;
        }

        // The lost digits may be as large as a fraction that has cancelled, but they never change the nearest n.
        return (turns, (fraction + lost) * (Math.PI / 2));
    }

    private static double Round(double x) => Math.Floor(x + 0.5);

    /// <summary>A group of 32 binary digits after the point. A GPU's kernel cannot read a static array.</summary>
    private static double DigitsOfTwoOverPi(int group) => group switch
    {
        0 => 0xA2F9836E,
        1 => 0x4E441529,
        2 => 0xFC2757D1,
        3 => 0xF534DDC0,
        4 => 0xDB629599,
        5 => 0x3C439041,
        6 => 0xFE5163AB,
        7 => 0xDEBBC561,
        8 => 0xB7246E3A,
        9 => 0x424DD2E0,
        10 => 0x06492EEA,
        11 => 0x09D1921C,
        12 => 0xFE1DEB1C,
        13 => 0xB129A73E,
        14 => 0xE88235F5,
        15 => 0x2EBB4484,
        16 => 0xE99C7026,
        17 => 0xB45F7E41,
        18 => 0x3991D639,
        19 => 0x835339F4,
        20 => 0x9C845F8B,
        21 => 0xBDF9283B,
        22 => 0x1FF897FF,
        23 => 0xDE05980F,
        24 => 0xEF2F118B,
        25 => 0x5A0A6D1F,
        26 => 0x6D367ECF,
        27 => 0x27CB09B7,
        28 => 0x4F463F66,
        29 => 0x9E5FEA2D,
        30 => 0x7527BAC7,
        31 => 0xEBE5F17B,
        32 => 0x3D0739F7,
        33 => 0x8A5292EA,
        34 => 0x6BFB5FB1,
        _ => 0x1F8D5D08,
    };
}
