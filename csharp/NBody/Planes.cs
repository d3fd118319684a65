using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Bodies as the SIMD kernels read them: planes of x, y, z and mass, and in single precision of the low parts too.
/// </summary>
internal readonly unsafe struct Planes<T, TReal>(TReal* data, nint stride)
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    public readonly TReal* Data = data;
    public readonly nint Stride = stride;

    public static int Count => T.IsSingle ? 7 : 4;

    // An odd number of cache lines keeps the planes in different sets of the cache.
    public static Planes<T, TReal> Take(Arena arena, int bodies)
    {
        int stride = Simd.RoundUp(bodies + Simd.MostLanes, 2 * Simd.MostLanes) + (64 / sizeof(TReal));
        return new(arena.Zeroed<TReal>((long)Count * stride), stride);
    }

    [MethodImpl(AggressiveInlining)]
    public Planes<T, TReal> From(nint body) => new(Data + body, Stride);

    /// <summary>One body in each lane.</summary>
    [MethodImpl(AggressiveInlining)]
    public Place<T> Places() => new(Highs(), T.IsSingle ? Lows() : default);

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> Highs() => new(Lanes(0), Lanes(1), Lanes(2));

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> Lows() => new(Lanes(4), Lanes(5), Lanes(6));

    [MethodImpl(AggressiveInlining)]
    public T Masses() => Lanes(3);

    /// <summary>The first body in all lanes.</summary>
    [MethodImpl(AggressiveInlining)]
    public Place<T> Place() => new(High(), T.IsSingle ? Low() : default);

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> High() => new(Splat(0), Splat(1), Splat(2));

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> Low() => new(Splat(4), Splat(5), Splat(6));

    [MethodImpl(AggressiveInlining)]
    public T Radius2() => High().LengthSquared;

    [MethodImpl(AggressiveInlining)]
    public T Mass() => Splat(3);

    [MethodImpl(AggressiveInlining)]
    public void Set(nint body, in Vec3<Scalar64> place, double mass, in Vec3<Scalar64> centre)
    {
        Vec3<Scalar64> at = T.IsSingle ? place - centre : place;
        Set(body, at.X.Value);
        Set(body + Stride, at.Y.Value);
        Set(body + (2 * Stride), at.Z.Value);
        Data[body + (3 * Stride)] = TReal.CreateTruncating(mass);
    }

    [MethodImpl(AggressiveInlining)]
    private void Set(nint index, double value)
    {
        TReal high = Data[index] = TReal.CreateTruncating(value);
        if (T.IsSingle)
        {
            Data[index + (4 * Stride)] = TReal.CreateTruncating(value - double.CreateTruncating(high));
        }
    }

    [MethodImpl(AggressiveInlining)]
    private T Lanes(int plane) => *(T*)(Data + (plane * Stride));

    [MethodImpl(AggressiveInlining)]
    private T Splat(int plane) => T.Splat(Data[plane * Stride]);
}
