using System.Runtime.Intrinsics;

namespace Motes.Lanes;

/// <summary>SSE or NEON lanes of float or double.</summary>
internal readonly struct Lanes128<TReal>(Vector128<TReal> value) : ISimd<Lanes128<TReal>, TReal>
    where TReal : unmanaged
{
    private readonly Vector128<TReal> v = value;

    public static int Count => Vector128<TReal>.Count;

    public static bool IsSingle
    {
        [MethodImpl(AggressiveInlining)]
        get => typeof(TReal) == typeof(float);
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> Splat(TReal value) => new(Vector128.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> MinNative(Lanes128<TReal> a, Lanes128<TReal> b) => new(Vector128.MinNative(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static TReal Sum(Lanes128<TReal> a) => Vector128.Sum(a.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> Broadcast(double value) => new(typeof(TReal) == typeof(double)
        ? Vector128.Create(value).As<double, TReal>()
        : Vector128.Create((float)value).As<float, TReal>());

    [MethodImpl(AggressiveInlining)]
    public static double First(Lanes128<TReal> a) => IsSingle ? a.v.AsSingle()[0] : a.v.AsDouble()[0];

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> FromInteger(int value) => Broadcast(value);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> operator +(Lanes128<TReal> a, Lanes128<TReal> b) => new(a.v + b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> operator -(Lanes128<TReal> a, Lanes128<TReal> b) => new(a.v - b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> operator *(Lanes128<TReal> a, Lanes128<TReal> b) => new(a.v * b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> operator /(Lanes128<TReal> a, Lanes128<TReal> b) => new(a.v / b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> MulAdd(Lanes128<TReal> a, Lanes128<TReal> b, Lanes128<TReal> c) =>
        new(typeof(TReal) == typeof(double)
            ? Vector128.MultiplyAddEstimate(a.v.AsDouble(), b.v.AsDouble(), c.v.AsDouble()).As<double, TReal>()
            : Vector128.MultiplyAddEstimate(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).As<float, TReal>());

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> Sqrt(Lanes128<TReal> a) => new(Vector128.Sqrt(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> Abs(Lanes128<TReal> a) => new(Vector128.Abs(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> Floor(Lanes128<TReal> a) => new(typeof(TReal) == typeof(double)
        ? Vector128.Floor(a.v.AsDouble()).As<double, TReal>()
        : Vector128.Floor(a.v.AsSingle()).As<float, TReal>());

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes128<TReal>> AtMost(Lanes128<TReal> a, Lanes128<TReal> b) =>
        new(new(Vector128.LessThanOrEqual(a.v, b.v)));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes128<TReal>> Below(Lanes128<TReal> a, Lanes128<TReal> b) =>
        new(new(Vector128.LessThan(a.v, b.v)));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes128<TReal>> Equal(Lanes128<TReal> a, Lanes128<TReal> b) =>
        new(new(Vector128.Equals(a.v, b.v)));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes128<TReal>> And(Mask<Lanes128<TReal>> a, Mask<Lanes128<TReal>> b) =>
        new(new(a.Bits.v & b.Bits.v));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes128<TReal>> Or(Mask<Lanes128<TReal>> a, Mask<Lanes128<TReal>> b) =>
        new(new(a.Bits.v | b.Bits.v));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes128<TReal>> Not(Mask<Lanes128<TReal>> a) => new(new(~a.Bits.v));

    [MethodImpl(AggressiveInlining)]
    public static bool All(Mask<Lanes128<TReal>> mask) => mask.Bits.v.ExtractMostSignificantBits() == (1u << Count) - 1;

    [MethodImpl(AggressiveInlining)]
    public static bool Any(Mask<Lanes128<TReal>> mask) => mask.Bits.v.ExtractMostSignificantBits() != 0;

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> Select(Mask<Lanes128<TReal>> mask, Lanes128<TReal> then, Lanes128<TReal> other) =>
        new(Vector128.ConditionalSelect(mask.Bits.v, then.v, other.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> IfAtMost(
        Lanes128<TReal> a, Lanes128<TReal> b, Lanes128<TReal> then, Lanes128<TReal> other) =>
        new(Vector128.ConditionalSelect(Vector128.LessThanOrEqual(a.v, b.v), then.v, other.v));

    [MethodImpl(AggressiveInlining)]
    public static bool AllAtMost(Lanes128<TReal> a, Lanes128<TReal> b) => Vector128.LessThanOrEqualAll(a.v, b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> InverseSqrt(Lanes128<TReal> square) => Broadcast(1) / Sqrt(square);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> InverseCubeOf(Lanes128<TReal> square) => InverseCube.Dividing(square);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<Lanes128<TReal>> InverseCubes(Vec3<Lanes128<TReal>> squares) =>
        typeof(TReal) == typeof(double) ? InverseCube.SharingOneDivision(squares) : InverseCube.DividingEach(squares);

    // Two vectors of doubles narrow into one of floats.
    [MethodImpl(AggressiveInlining)]
    public static Vec3<Lanes128<TReal>> CoarseInverseCubes(Vec3<Lanes128<TReal>> squares)
    {
        Vector128<double> x = squares.X.v.AsDouble(), y = squares.Y.v.AsDouble(), z = squares.Z.v.AsDouble();
        Vector128<float> xy = InverseCube.Dividing(new Lanes128<float>(Vector128.Narrow(x, y))).v;
        Vector128<float> zz = InverseCube.Dividing(new Lanes128<float>(Vector128.Narrow(z, z))).v;
        return new(
            new(Vector128.WidenLower(xy).As<double, TReal>()),
            new(Vector128.WidenUpper(xy).As<double, TReal>()),
            new(Vector128.WidenLower(zz).As<double, TReal>()));
    }
}
