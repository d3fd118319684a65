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
