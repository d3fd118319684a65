using System.Runtime.Intrinsics;

namespace Motes.Lanes;

/// <summary>SSE or NEON lanes of float or double.</summary>
internal readonly struct Lanes128<TReal>(Vector128<TReal> value) : ILanes<Lanes128<TReal>>
    where TReal : unmanaged
{
    private readonly Vector128<TReal> v = value;

    public static int Count => Vector128<TReal>.Count;

    [MethodImpl(AggressiveInlining)]
    public static Lanes128<TReal> Broadcast(double value) => new(typeof(TReal) == typeof(double)
        ? Vector128.Create(value).As<double, TReal>()
        : Vector128.Create((float)value).As<float, TReal>());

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
    public static bool AllAtMost(Lanes128<TReal> a, Lanes128<TReal> b) => Vector128.LessThanOrEqualAll(a.v, b.v);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<Lanes128<TReal>> InverseCubes(Vec3<Lanes128<TReal>> squares) =>
        typeof(TReal) == typeof(double) ? InverseCube.SharingOneDivision(squares) : InverseCube.DividingEach(squares);
}
