namespace Motes.Lanes;

/// <summary>One lane of double: a GPU thread's view, and the host's when it sets a problem up.</summary>
internal readonly struct Scalar64(double value) : ILanes<Scalar64>
{
    public readonly double Value = value;

    public static int Count => 1;

    public static bool IsSingle => false;

    public static implicit operator Scalar64(double value) => new(value);

    public static Scalar64 Broadcast(double value) => new(value);

    public static double First(Scalar64 a) => a.Value;

    public static Scalar64 FromInteger(int value) => new(value);

    public static Scalar64 operator +(Scalar64 a, Scalar64 b) => new(a.Value + b.Value);

    public static Scalar64 operator -(Scalar64 a, Scalar64 b) => new(a.Value - b.Value);

    public static Scalar64 operator *(Scalar64 a, Scalar64 b) => new(a.Value * b.Value);

    public static Scalar64 operator /(Scalar64 a, Scalar64 b) => new(a.Value / b.Value);

    // ILGPU cannot translate Math.FusedMultiplyAdd; a GPU's own compiler fuses this.
    public static Scalar64 MulAdd(Scalar64 a, Scalar64 b, Scalar64 c) => new((a.Value * b.Value) + c.Value);

    public static Scalar64 Sqrt(Scalar64 a) => new(Math.Sqrt(a.Value));

    public static Scalar64 Abs(Scalar64 a) => new(Math.Abs(a.Value));

    public static Scalar64 Floor(Scalar64 a) => new(Math.Floor(a.Value));

    // A mask holds 1 for true and 0 for false.
    public static Mask<Scalar64> AtMost(Scalar64 a, Scalar64 b) => new(new(a.Value <= b.Value ? 1.0 : 0.0));

    public static Mask<Scalar64> Below(Scalar64 a, Scalar64 b) => new(new(a.Value < b.Value ? 1.0 : 0.0));

    public static Mask<Scalar64> Equal(Scalar64 a, Scalar64 b) => new(new(a.Value == b.Value ? 1.0 : 0.0));

    public static Mask<Scalar64> And(Mask<Scalar64> a, Mask<Scalar64> b) => new(a.Bits * b.Bits);

    public static Mask<Scalar64> Or(Mask<Scalar64> a, Mask<Scalar64> b) => new(Select(a, a.Bits, b.Bits));

    public static Mask<Scalar64> Not(Mask<Scalar64> a) => new(new(1.0 - a.Bits.Value));

    public static bool All(Mask<Scalar64> mask) => mask.Bits.Value > 0;

    public static bool Any(Mask<Scalar64> mask) => mask.Bits.Value > 0;

    public static Scalar64 Select(Mask<Scalar64> mask, Scalar64 then, Scalar64 other) =>
        new(mask.Bits.Value > 0 ? then.Value : other.Value);

    public static Scalar64 IfAtMost(Scalar64 a, Scalar64 b, Scalar64 then, Scalar64 other) =>
        new(a.Value <= b.Value ? then.Value : other.Value);

    public static bool AllAtMost(Scalar64 a, Scalar64 b) => a.Value <= b.Value;

    public static Scalar64 InverseSqrt(Scalar64 square) => Broadcast(1) / Sqrt(square);

    public static Scalar64 InverseCubeOf(Scalar64 square) => InverseCube.Dividing(square);

    public static Vec3<Scalar64> InverseCubes(Vec3<Scalar64> squares) => InverseCube.SharingOneDivision(squares);

    public static Vec3<Scalar64> CoarseInverseCubes(Vec3<Scalar64> squares) =>
        new(Coarse(squares.X), Coarse(squares.Y), Coarse(squares.Z));

    private static Scalar64 Coarse(Scalar64 square) =>
        new(InverseCube.Dividing(new Scalar32((float)square.Value)).Value);
}
