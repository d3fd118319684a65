namespace Motes.Lanes;

/// <summary>One lane of float: a GPU thread's view in single precision.</summary>
internal readonly struct Scalar32(float value) : ILanes<Scalar32>
{
    public readonly float Value = value;

    public static int Count => 1;

    public static bool IsSingle => true;

    public static Scalar32 Broadcast(double value) => new((float)value);

    public static double First(Scalar32 a) => a.Value;

    public static Scalar32 FromInteger(int value) => new(value);

    public static Scalar32 operator +(Scalar32 a, Scalar32 b) => new(a.Value + b.Value);

    public static Scalar32 operator -(Scalar32 a, Scalar32 b) => new(a.Value - b.Value);

    public static Scalar32 operator *(Scalar32 a, Scalar32 b) => new(a.Value * b.Value);

    public static Scalar32 operator /(Scalar32 a, Scalar32 b) => new(a.Value / b.Value);

    public static Scalar32 MulAdd(Scalar32 a, Scalar32 b, Scalar32 c) => new((a.Value * b.Value) + c.Value);

    public static Scalar32 Sqrt(Scalar32 a) => new(MathF.Sqrt(a.Value));

    public static Scalar32 Abs(Scalar32 a) => new(MathF.Abs(a.Value));

    public static Scalar32 Floor(Scalar32 a) => new(MathF.Floor(a.Value));

    // A mask holds 1 for true and 0 for false.
    public static Mask<Scalar32> AtMost(Scalar32 a, Scalar32 b) => new(new(a.Value <= b.Value ? 1f : 0f));

    public static Mask<Scalar32> Below(Scalar32 a, Scalar32 b) => new(new(a.Value < b.Value ? 1f : 0f));

    public static Mask<Scalar32> Equal(Scalar32 a, Scalar32 b) => new(new(a.Value == b.Value ? 1f : 0f));

    public static Mask<Scalar32> And(Mask<Scalar32> a, Mask<Scalar32> b) => new(a.Bits * b.Bits);

    public static Mask<Scalar32> Or(Mask<Scalar32> a, Mask<Scalar32> b) => new(Select(a, a.Bits, b.Bits));

    public static Mask<Scalar32> Not(Mask<Scalar32> a) => new(new(1f - a.Bits.Value));

    public static bool All(Mask<Scalar32> mask) => mask.Bits.Value > 0;

    public static bool Any(Mask<Scalar32> mask) => mask.Bits.Value > 0;

    public static Scalar32 Select(Mask<Scalar32> mask, Scalar32 then, Scalar32 other) =>
        new(mask.Bits.Value > 0 ? then.Value : other.Value);

    public static Scalar32 IfAtMost(Scalar32 a, Scalar32 b, Scalar32 then, Scalar32 other) =>
        new(a.Value <= b.Value ? then.Value : other.Value);

    public static bool AllAtMost(Scalar32 a, Scalar32 b) => a.Value <= b.Value;

    // Despite its name, this is a GPU's own inverse root, which is good to two units in the last place.
    public static Scalar32 InverseSqrt(Scalar32 square) => new(ILGPU.IntrinsicMath.CPUOnly.Rsqrt(square.Value));

    public static Scalar32 InverseCubeOf(Scalar32 square)
    {
        Scalar32 inverse = InverseSqrt(square);
        return inverse * inverse * inverse;
    }

    public static Vec3<Scalar32> InverseCubes(Vec3<Scalar32> squares) => InverseCube.DividingEach(squares);

    public static Vec3<Scalar32> CoarseInverseCubes(Vec3<Scalar32> squares) => InverseCubes(squares);
}
