using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Bodies as a structure of arrays, for the SIMD kernels: planes of x, y, z and mass, and then of the low parts if
/// there are any.
/// </summary>
internal readonly unsafe struct Planes<T, TReal>(TReal* data, nint stride)
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    public readonly TReal* Data = data;
    public readonly nint Stride = stride;

    public static int Count(bool hasLows) => hasLows ? 7 : 4;

    // An odd number of cache lines keeps the planes in different sets of the cache.
    public static Planes<T, TReal> Alloc(Arena arena, int bodies, bool hasLows)
    {
        int stride = Simd.RoundUp(bodies + Simd.MostLanes, 2 * Simd.MostLanes) + (64 / sizeof(TReal));
        return new(arena.AllocZeroed<TReal>((long)Count(hasLows) * stride), stride);
    }

    [MethodImpl(AggressiveInlining)]
    public Planes<T, TReal> From(nint body) => new(Data + body, Stride);

    /// <summary>One body in each lane.</summary>
    [MethodImpl(AggressiveInlining)]
    public Position<T> Positions(bool hasLows) => new(Highs(), hasLows ? Lows() : default);

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> Highs() => new(Lanes(0), Lanes(1), Lanes(2));

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> Lows() => new(Lanes(4), Lanes(5), Lanes(6));

    [MethodImpl(AggressiveInlining)]
    public T Masses() => Lanes(3);

    /// <summary>The first body in all lanes.</summary>
    [MethodImpl(AggressiveInlining)]
    public Position<T> Position(bool hasLows) => new(High(), hasLows ? Low() : default);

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
        SetCoordinate(body, at.X.Value);
        SetCoordinate(body + Stride, at.Y.Value);
        SetCoordinate(body + (2 * Stride), at.Z.Value);
        Data[body + (3 * Stride)] = TReal.CreateTruncating(mass);
    }

    /// <summary>From three planes of doubles. Floats have no room for more than <see cref="Set"/> gave them.</summary>
    [MethodImpl(AggressiveInlining)]
    public void SetLow(nint body, double* low, nint lowStride)
    {
        for (int axis = 0; axis < 3 && !T.IsSingle; axis++)
        {
            Data[body + ((4 + axis) * Stride)] = TReal.CreateTruncating(low[axis * lowStride]);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void SetCoordinate(nint index, double value)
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
