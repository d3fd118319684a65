using System.Runtime.Intrinsics;

namespace Motes.NBody;

/// <summary>A cubic Bézier curve over one step. The fourth lanes are zero.</summary>
[method: MethodImpl(AggressiveInlining)]
internal struct Curve(Vector256<double> a, Vector256<double> b, Vector256<double> c, Vector256<double> d)
{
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

    /// <summary>The most that it strays from its chord, or more.</summary>
    public readonly double Bend =>
        Math.Max(Length(B - (A + ((D - A) / 3))), Length(C - (D + ((A - D) / 3))));

    [MethodImpl(AggressiveInlining)]
    public static double Length(Vector256<double> vector) => Math.Sqrt(Vector256.Dot(vector, vector));

    [MethodImpl(AggressiveInlining)]
    public readonly Curve Plus(Vector256<double> shift) => new(A + shift, B + shift, C + shift, D + shift);

    /// <summary>The first share at which it is within a distance of the origin; infinite if it never is.</summary>
    /// <remarks>By de Casteljau's halving, until a piece is as good as its chord.</remarks>
    public readonly double Enters(double distance, int depth = 0)
    {
        Vector256<double> chord = D - A;
        double bend = Bend, square = Math.Max(Vector256.Dot(chord, chord), 1e-300);
        double closest = -Vector256.Dot(A, chord) / square;
        if (!(Length(A + (Math.Clamp(closest, 0, 1) * chord)) - bend <= distance))
        {
            return double.PositiveInfinity;
        }

        if (bend <= 1e-11 * distance || depth == 24 || Length(A) <= distance)
        {
            double miss = Length(A + (closest * chord));
            return Length(A) <= distance ? 0
                : Math.Clamp(closest - Math.Sqrt(Math.Max((distance - miss) * (distance + miss), 0) / square), 0, 1);
        }

        Vector256<double> ab = (A + B) / 2, bc = (B + C) / 2, cd = (C + D) / 2;
        Vector256<double> abc = (ab + bc) / 2, bcd = (bc + cd) / 2;
        double early = new Curve(A, ab, abc, (abc + bcd) / 2).Enters(distance, depth + 1);
        return (early <= 1 ? early : 1 + new Curve((abc + bcd) / 2, bcd, cd, D).Enters(distance, depth + 1)) / 2;
    }
}
