using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Motes.Lanes;

/// <summary>AVX2 lanes of float or double.</summary>
internal readonly struct Lanes256<TReal>(Vector256<TReal> value) : ISimd<Lanes256<TReal>, TReal>
    where TReal : unmanaged
{
    // With t = r²y², the series of r⁻³ is in proportion to (Vertex − t)² + Least.
    private const float Vertex = 7f / 5, Least = 28f / 75;

    private readonly Vector256<TReal> v = value;

    public static int Count => Vector256<TReal>.Count;

    public static bool IsSingle
    {
        [MethodImpl(AggressiveInlining)]
        get => typeof(TReal) == typeof(float);
    }

    public static double CubeScale
    {
        [MethodImpl(AggressiveInlining)]
        get => IsSingle && Fma.IsSupported ? 1 / (((Vertex - 1.0) * (Vertex - 1.0)) + Least) : 1;
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> Splat(TReal value) => new(Vector256.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> MinNative(Lanes256<TReal> a, Lanes256<TReal> b) => new(Vector256.MinNative(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static TReal Sum(Lanes256<TReal> a) => Vector128.Sum(a.v.GetLower() + a.v.GetUpper());

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> Broadcast(double value) => new(typeof(TReal) == typeof(double)
        ? Vector256.Create(value).As<double, TReal>()
        : Vector256.Create((float)value).As<float, TReal>());

    [MethodImpl(AggressiveInlining)]
    public static double First(Lanes256<TReal> a) => IsSingle ? a.v.AsSingle()[0] : a.v.AsDouble()[0];

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> FromInteger(int value) => Broadcast(value);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> operator +(Lanes256<TReal> a, Lanes256<TReal> b) => new(a.v + b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> operator -(Lanes256<TReal> a, Lanes256<TReal> b) => new(a.v - b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> operator *(Lanes256<TReal> a, Lanes256<TReal> b) => new(a.v * b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> operator /(Lanes256<TReal> a, Lanes256<TReal> b) => new(a.v / b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> MulAdd(Lanes256<TReal> a, Lanes256<TReal> b, Lanes256<TReal> c) =>
        new(typeof(TReal) == typeof(double)
            ? Vector256.MultiplyAddEstimate(a.v.AsDouble(), b.v.AsDouble(), c.v.AsDouble()).As<double, TReal>()
            : Vector256.MultiplyAddEstimate(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).As<float, TReal>());

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> Sqrt(Lanes256<TReal> a) => new(Vector256.Sqrt(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> Abs(Lanes256<TReal> a) => new(Vector256.Abs(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> Floor(Lanes256<TReal> a) => new(typeof(TReal) == typeof(double)
        ? Vector256.Floor(a.v.AsDouble()).As<double, TReal>()
        : Vector256.Floor(a.v.AsSingle()).As<float, TReal>());

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes256<TReal>> AtMost(Lanes256<TReal> a, Lanes256<TReal> b) =>
        new(new(Vector256.LessThanOrEqual(a.v, b.v)));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes256<TReal>> Below(Lanes256<TReal> a, Lanes256<TReal> b) =>
        new(new(Vector256.LessThan(a.v, b.v)));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes256<TReal>> Equal(Lanes256<TReal> a, Lanes256<TReal> b) =>
        new(new(Vector256.Equals(a.v, b.v)));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes256<TReal>> And(Mask<Lanes256<TReal>> a, Mask<Lanes256<TReal>> b) =>
        new(new(a.Bits.v & b.Bits.v));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes256<TReal>> Or(Mask<Lanes256<TReal>> a, Mask<Lanes256<TReal>> b) =>
        new(new(a.Bits.v | b.Bits.v));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes256<TReal>> Not(Mask<Lanes256<TReal>> a) => new(new(~a.Bits.v));

    [MethodImpl(AggressiveInlining)]
    public static bool All(Mask<Lanes256<TReal>> mask) => mask.Bits.v.ExtractMostSignificantBits() == (1u << Count) - 1;

    [MethodImpl(AggressiveInlining)]
    public static bool Any(Mask<Lanes256<TReal>> mask) => mask.Bits.v.ExtractMostSignificantBits() != 0;

    // The general form takes three instructions, since the JIT cannot know that each lane's bits are all alike.
    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> Select(Mask<Lanes256<TReal>> mask, Lanes256<TReal> then, Lanes256<TReal> other) =>
        new(!Avx.IsSupported ? Vector256.ConditionalSelect(mask.Bits.v, then.v, other.v)
            : typeof(TReal) == typeof(double)
            ? Avx.BlendVariable(other.v.AsDouble(), then.v.AsDouble(), mask.Bits.v.AsDouble()).As<double, TReal>()
            : Avx.BlendVariable(other.v.AsSingle(), then.v.AsSingle(), mask.Bits.v.AsSingle()).As<float, TReal>());

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> IfAtMost(
        Lanes256<TReal> a, Lanes256<TReal> b, Lanes256<TReal> then, Lanes256<TReal> other) =>
        new(Vector256.ConditionalSelect(Vector256.LessThanOrEqual(a.v, b.v), then.v, other.v));

    [MethodImpl(AggressiveInlining)]
    public static bool AllAtMost(Lanes256<TReal> a, Lanes256<TReal> b) => Vector256.LessThanOrEqualAll(a.v, b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> InverseSqrt(Lanes256<TReal> square) => Broadcast(1) / Sqrt(square);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> InverseCubeOf(Lanes256<TReal> square) =>
        IsSingle && Fma.IsSupported ? QuadraticSeries(square) : InverseCube.Dividing(square);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<Lanes256<TReal>> InverseCubes(Vec3<Lanes256<TReal>> squares) =>
        typeof(TReal) == typeof(double) ? InverseCube.SharingOneDivision(squares) : InverseCube.DividingEach(squares);

    // Two vectors of doubles narrow into one of floats.
    [MethodImpl(AggressiveInlining)]
    public static Vec3<Lanes256<TReal>> CoarseInverseCubes(Vec3<Lanes256<TReal>> squares)
    {
        Vector256<double> x = squares.X.v.AsDouble(), y = squares.Y.v.AsDouble(), z = squares.Z.v.AsDouble();
        Vector256<float> xy = InverseCube.Dividing(new Lanes256<float>(Vector256.Narrow(x, y))).v;
        Vector256<float> zz = InverseCube.Dividing(new Lanes256<float>(Vector256.Narrow(z, z))).v;
        return new(
            new(Vector256.WidenLower(xy).As<double, TReal>()),
            new(Vector256.WidenUpper(xy).As<double, TReal>()),
            new(Vector256.WidenLower(zz).As<double, TReal>()));
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes256<TReal> ScaledInverseCube(Lanes256<TReal> square)
    {
        if (!IsSingle || !Fma.IsSupported)
        {
            return InverseCube.Dividing(square);
        }

        Vector256<float> y = Avx.ReciprocalSqrt(square.v.AsSingle()), y2 = y * y;
        Vector256<float> u = Fma.MultiplyAddNegated(square.v.AsSingle(), y2, Vector256.Create(Vertex));
        return new((y2 * y * Fma.MultiplyAdd(u, u, Vector256.Create(Least))).As<float, TReal>());
    }

    // The series of Lanes512 up to e², since this estimate has only 12 bits.
    [MethodImpl(AggressiveInlining)]
    private static Lanes256<TReal> QuadraticSeries(Lanes256<TReal> square)
    {
        Vector256<float> y = Avx.ReciprocalSqrt(square.v.AsSingle()), y2 = y * y;
        Vector256<float> e = Fma.MultiplyAddNegated(square.v.AsSingle(), y2, Vector256.Create(1f));
        Vector256<float> series = Fma.MultiplyAdd(e, Vector256.Create(15f / 8), Vector256.Create(1.5f));
        return new((y2 * y * Fma.MultiplyAdd(series, e, Vector256.Create(1f))).As<float, TReal>());
    }
}
