using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Motes.Lanes;

/// <summary>AVX-512 lanes of float or double.</summary>
internal readonly struct Lanes512<TReal>(Vector512<TReal> value) : ISimd<Lanes512<TReal>, TReal>
    where TReal : unmanaged
{
    private readonly Vector512<TReal> v = value;

    public static int Count => Vector512<TReal>.Count;

    public static bool IsSingle
    {
        [MethodImpl(AggressiveInlining)]
        get => typeof(TReal) == typeof(float);
    }

    public static double CubeScale
    {
        [MethodImpl(AggressiveInlining)]
        get => IsSingle ? 1 / (double)((5f / 3) - 1) : 35.0 / 16;
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> Splat(TReal value) => new(Vector512.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> MinNative(Lanes512<TReal> a, Lanes512<TReal> b) => new(Vector512.MinNative(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static TReal Sum(Lanes512<TReal> a) => Lanes256<TReal>.Sum(new(a.v.GetLower() + a.v.GetUpper()));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> Broadcast(double value) => new(typeof(TReal) == typeof(double)
        ? Vector512.Create(value).As<double, TReal>()
        : Vector512.Create((float)value).As<float, TReal>());

    [MethodImpl(AggressiveInlining)]
    public static double First(Lanes512<TReal> a) => IsSingle ? a.v.AsSingle()[0] : a.v.AsDouble()[0];

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> FromInteger(int value) => Broadcast(value);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> operator +(Lanes512<TReal> a, Lanes512<TReal> b) => new(a.v + b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> operator -(Lanes512<TReal> a, Lanes512<TReal> b) => new(a.v - b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> operator *(Lanes512<TReal> a, Lanes512<TReal> b) => new(a.v * b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> operator /(Lanes512<TReal> a, Lanes512<TReal> b) => new(a.v / b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> MulAdd(Lanes512<TReal> a, Lanes512<TReal> b, Lanes512<TReal> c) =>
        new(typeof(TReal) == typeof(double)
            ? Vector512.MultiplyAddEstimate(a.v.AsDouble(), b.v.AsDouble(), c.v.AsDouble()).As<double, TReal>()
            : Vector512.MultiplyAddEstimate(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).As<float, TReal>());

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> Sqrt(Lanes512<TReal> a) => new(Vector512.Sqrt(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> Abs(Lanes512<TReal> a) => new(Vector512.Abs(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> Floor(Lanes512<TReal> a) => new(typeof(TReal) == typeof(double)
        ? Vector512.Floor(a.v.AsDouble()).As<double, TReal>()
        : Vector512.Floor(a.v.AsSingle()).As<float, TReal>());

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes512<TReal>> AtMost(Lanes512<TReal> a, Lanes512<TReal> b) =>
        new(new(Vector512.LessThanOrEqual(a.v, b.v)));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes512<TReal>> Below(Lanes512<TReal> a, Lanes512<TReal> b) =>
        new(new(Vector512.LessThan(a.v, b.v)));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes512<TReal>> Equal(Lanes512<TReal> a, Lanes512<TReal> b) =>
        new(new(Vector512.Equals(a.v, b.v)));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes512<TReal>> And(Mask<Lanes512<TReal>> a, Mask<Lanes512<TReal>> b) =>
        new(new(a.Bits.v & b.Bits.v));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes512<TReal>> Or(Mask<Lanes512<TReal>> a, Mask<Lanes512<TReal>> b) =>
        new(new(a.Bits.v | b.Bits.v));

    [MethodImpl(AggressiveInlining)]
    public static Mask<Lanes512<TReal>> Not(Mask<Lanes512<TReal>> a) => new(new(~a.Bits.v));

    [MethodImpl(AggressiveInlining)]
    public static bool All(Mask<Lanes512<TReal>> mask) => mask.Bits.v.ExtractMostSignificantBits() == (1u << Count) - 1;

    [MethodImpl(AggressiveInlining)]
    public static bool Any(Mask<Lanes512<TReal>> mask) => mask.Bits.v.ExtractMostSignificantBits() != 0;

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> Select(Mask<Lanes512<TReal>> mask, Lanes512<TReal> then, Lanes512<TReal> other) =>
        new(Vector512.ConditionalSelect(mask.Bits.v, then.v, other.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> IfAtMost(
        Lanes512<TReal> a, Lanes512<TReal> b, Lanes512<TReal> then, Lanes512<TReal> other) =>
        new(Vector512.ConditionalSelect(Vector512.LessThanOrEqual(a.v, b.v), then.v, other.v));

    [MethodImpl(AggressiveInlining)]
    public static bool AllAtMost(Lanes512<TReal> a, Lanes512<TReal> b) => Vector512.LessThanOrEqualAll(a.v, b.v);

    // With y a 14-bit estimate and e = 1 − r²y², r⁻¹ = y (1 − e)^(−1/2), as a binomial series.
    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> InverseSqrt(Lanes512<TReal> square)
    {
        if (IsSingle)
        {
            Vector512<float> y = Avx512F.ReciprocalSqrt14(square.v.AsSingle());
            Vector512<float> e = Avx512F.FusedMultiplyAddNegated(square.v.AsSingle(), y * y, Vector512.Create(3f));
            return new((y * 0.5f * e).As<float, TReal>());
        }
        else
        {
            Vector512<double> y = Avx512F.ReciprocalSqrt14(square.v.AsDouble());
            Vector512<double> e = Avx512F.FusedMultiplyAddNegated(square.v.AsDouble(), y * y, Vector512.Create(1.0));
            Vector512<double> tail = Avx512F.FusedMultiplyAdd(e, Vector512.Create(5.0 / 16), Vector512.Create(3.0 / 8));
            tail = Avx512F.FusedMultiplyAdd(tail, e, Vector512.Create(0.5));
            return new(Avx512F.FusedMultiplyAdd(y * e, tail, y).As<double, TReal>());
        }
    }

    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> InverseCubeOf(Lanes512<TReal> square) =>
        IsSingle ? LinearSeries(square) : CubicSeries(square);

    // The divider is slow but otherwise idle, so it takes one of the three.
    [MethodImpl(AggressiveInlining)]
    public static Vec3<Lanes512<TReal>> InverseCubes(Vec3<Lanes512<TReal>> squares) => typeof(TReal) == typeof(double)
        ? new(InverseCube.Dividing(squares.X), CubicSeries(squares.Y), CubicSeries(squares.Z))
        : CoarseInverseCubes(squares);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<Lanes512<TReal>> CoarseInverseCubes(Vec3<Lanes512<TReal>> squares) =>
        new(LinearSeries(squares.X), LinearSeries(squares.Y), LinearSeries(squares.Z));

    // With y a 14-bit estimate of 1/r and e = 1 − r²y², r⁻³ = y³ (1 − e)^(−3/2). The binomial series up to e³ is
    // good to 2.5·2⁻⁵².
    [MethodImpl(AggressiveInlining)]
    private static Lanes512<TReal> CubicSeries(Lanes512<TReal> square)
    {
        Vector512<double> y = Avx512F.ReciprocalSqrt14(square.v.AsDouble()), y2 = y * y;
        Vector512<double> e = Avx512F.FusedMultiplyAddNegated(square.v.AsDouble(), y2, Vector512.Create(1.0));
        Vector512<double> series = Avx512F.FusedMultiplyAdd(e, Vector512.Create(35.0 / 16), Vector512.Create(15.0 / 8));
        series = Avx512F.FusedMultiplyAdd(series, e, Vector512.Create(1.5));
        series = Avx512F.FusedMultiplyAdd(series, e, Vector512.Create(1.0));
        return new((y2 * y * series).As<double, TReal>());
    }

    // Either series over its last coefficient, which turns a multiplication into an addition or into nothing.
    [MethodImpl(AggressiveInlining)]
    public static Lanes512<TReal> ScaledInverseCube(Lanes512<TReal> square)
    {
        if (IsSingle)
        {
            Vector512<float> y = Avx512F.ReciprocalSqrt14(square.v.AsSingle()), y2 = y * y;
            Vector512<float> sum = Avx512F.FusedMultiplyAddNegated(square.v.AsSingle(), y2, Vector512.Create(5f / 3));
            return new((y2 * y * sum).As<float, TReal>());
        }
        else
        {
            Vector512<double> y = Avx512F.ReciprocalSqrt14(square.v.AsDouble()), y2 = y * y;
            Vector512<double> e = Avx512F.FusedMultiplyAddNegated(square.v.AsDouble(), y2, Vector512.Create(1.0));
            Vector512<double> sum = e + Vector512.Create(6.0 / 7);
            sum = Avx512F.FusedMultiplyAdd(sum, e, Vector512.Create(24.0 / 35));
            sum = Avx512F.FusedMultiplyAdd(sum, e, Vector512.Create(16.0 / 35));
            return new((y2 * y * sum).As<double, TReal>());
        }
    }

    // The first series up to e, which is good to 2⁻²⁵: a float's last place.
    [MethodImpl(AggressiveInlining)]
    private static Lanes512<TReal> LinearSeries(Lanes512<TReal> square)
    {
        if (typeof(TReal) == typeof(double))
        {
            Vector512<double> y = Avx512F.ReciprocalSqrt14(square.v.AsDouble()), y2 = y * y;
            Vector512<double> series =
                Avx512F.FusedMultiplyAddNegated(square.v.AsDouble(), y2, Vector512.Create(5.0 / 3));
            return new((y2 * (y * 1.5) * series).As<double, TReal>());
        }
        else
        {
            Vector512<float> y = Avx512F.ReciprocalSqrt14(square.v.AsSingle()), y2 = y * y;
            Vector512<float> e = Avx512F.FusedMultiplyAddNegated(square.v.AsSingle(), y2, Vector512.Create(1f));
            Vector512<float> series = Avx512F.FusedMultiplyAdd(e, Vector512.Create(1.5f), Vector512.Create(1f));
            return new((y2 * y * series).As<float, TReal>());
        }
    }
}
