using System.Runtime.Intrinsics;

namespace Motes.Gravity;

/// <summary>
/// A path over one step, as a cubic Bézier curve. It runs from the control point A to D, and never leaves the hull of
/// its four control points. Each point is a vector of x, y and z, with a zero in the fourth place.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal struct Curve(Vector256<double> a, Vector256<double> b, Vector256<double> c, Vector256<double> d)
{
    // A piece whose bend is below this share of a distance counts as straight. That is well within the contacts' slack.
    private const double StraightBend = 1e-11;

    // Each halving divides the bend by four, so this many leave only rounding.
    private const int MostHalvings = 24;

    // This keeps a divisor above zero for a path that stands still.
    private const double Tiny = 1e-300;

    public Vector256<double> A = a, B = b, C = c, D = d;

    [MethodImpl(AggressiveInlining)]
    public static Curve operator -(in Curve first, in Curve second) =>
        new(first.A - second.A, first.B - second.B, first.C - second.C, first.D - second.D);

    [MethodImpl(AggressiveInlining)]
    public static Curve Min(in Curve first, in Curve second) => new(
        Vector256.MinNative(first.A, second.A), Vector256.MinNative(first.B, second.B),
        Vector256.MinNative(first.C, second.C), Vector256.MinNative(first.D, second.D));

    [MethodImpl(AggressiveInlining)]
    public static Curve Max(in Curve first, in Curve second) => new(
        Vector256.MaxNative(first.A, second.A), Vector256.MaxNative(first.B, second.B),
        Vector256.MaxNative(first.C, second.C), Vector256.MaxNative(first.D, second.D));

    /// <summary>An upper bound on how far the curve strays from its chord.</summary>
    public readonly double Bend =>
        Math.Max(Length(B - (A + ((D - A) / 3))), Length(C - (D + ((A - D) / 3))));

    [MethodImpl(AggressiveInlining)]
    public static double Length(Vector256<double> vector) => Math.Sqrt(Vector256.Dot(vector, vector));

    [MethodImpl(AggressiveInlining)]
    public readonly Curve Plus(Vector256<double> shift) => new(A + shift, B + shift, C + shift, D + shift);

    /// <summary>
    /// The share of the step after which the curve first comes within a distance of the origin. It is infinite if the
    /// curve never does. The curve is halved, by de Casteljau's rule, until a piece is as good as its chord.
    /// </summary>
    public readonly double Enters(double distance, int halvings = 0)
    {
        Vector256<double> chord = D - A;
        double bend = Bend, chord2 = Math.Max(Vector256.Dot(chord, chord), Tiny);
        double closestShare = -Vector256.Dot(A, chord) / chord2;
        bool mayEnter = Length(A + (Math.Clamp(closestShare, 0, 1) * chord)) - bend <= distance;
        if (!mayEnter)
        {
            return double.PositiveInfinity;
        }

        if (Length(A) <= distance)
        {
            return 0;
        }

        if (bend <= StraightBend * distance || halvings == MostHalvings)
        {
            double miss = Length(A + (closestShare * chord));
            double shareInside = Math.Sqrt(Math.Max((distance - miss) * (distance + miss), 0) / chord2);
            return Math.Clamp(closestShare - shareInside, 0, 1);
        }

        Vector256<double> ab = (A + B) / 2, bc = (B + C) / 2, cd = (C + D) / 2;
        Vector256<double> abc = (ab + bc) / 2, bcd = (bc + cd) / 2, middle = (abc + bcd) / 2;
        double inFirstHalf = new Curve(A, ab, abc, middle).Enters(distance, halvings + 1);
        if (inFirstHalf <= 1)
        {
            return inFirstHalf / 2;
        }

        return (1 + new Curve(middle, bcd, cd, D).Enters(distance, halvings + 1)) / 2;
    }
}
