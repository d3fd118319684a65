using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Stores bodies in the layout and the precision of the SIMD kernels. Each quantity has a plane, which is a run of
/// numbers with one for each body. There are planes for x, y, z and the mass, and three more if positions have low
/// parts. This struct only points to the numbers, and can be moved on to any body with <see cref="From"/>.
/// </summary>
/// <remarks>
/// A method named Load reads consecutive bodies, one into each lane. A method named Splat reads the first body into all
/// lanes. A kernel pairs the one with the other.
/// </remarks>
internal readonly unsafe struct Planes<T, TReal>(TReal* data, nint stride)
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    /// <summary>The first body's x.</summary>
    public readonly TReal* Data = data;

    /// <summary>How many numbers lie between the starts of two planes.</summary>
    public readonly nint Stride = stride;

    // These are the numbers of the planes.
    private const int X = 0, Y = 1, Z = 2, Mass = 3, LowX = 4, LowY = 5, LowZ = 6;

    /// <summary>How many numbers fill a cache line, which has 64 bytes.</summary>
    public static int PerCacheLine
    {
        [MethodImpl(AggressiveInlining)]
        get => 64 / sizeof(TReal);
    }

    public static int PlaneCount(bool hasLows) => hasLows ? LowZ + 1 : Mass + 1;

    /// <summary>Allocates planes of zeros. Each has room for a kernel to read one vector past the last body.</summary>
    public static Planes<T, TReal> Alloc(Arena arena, int bodies, bool hasLows)
    {
        // An odd number of cache lines keeps the planes in different sets of the cache.
        int stride = Simd.RoundUp(bodies + Simd.MostLanes, 2 * Simd.MostLanes) + PerCacheLine;
        return new(arena.AllocZeroed<TReal>((long)PlaneCount(hasLows) * stride), stride);
    }

    /// <summary>The same planes, beginning at a later body.</summary>
    [MethodImpl(AggressiveInlining)]
    public Planes<T, TReal> From(nint body) => new(Data + body, Stride);

    [MethodImpl(AggressiveInlining)]
    public Position<T> LoadPositions(bool hasLows) => new(LoadHighs(), hasLows ? LoadLows() : default);

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> LoadHighs() => new(Load(X), Load(Y), Load(Z));

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> LoadLows() => new(Load(LowX), Load(LowY), Load(LowZ));

    [MethodImpl(AggressiveInlining)]
    public T LoadMasses() => Load(Mass);

    [MethodImpl(AggressiveInlining)]
    public Position<T> SplatPosition(bool hasLows) => new(SplatHigh(), hasLows ? SplatLow() : default);

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> SplatHigh() => new(Splat(X), Splat(Y), Splat(Z));

    [MethodImpl(AggressiveInlining)]
    public Vec3<T> SplatLow() => new(Splat(LowX), Splat(LowY), Splat(LowZ));

    /// <summary>The square of the first body's distance from the origin.</summary>
    [MethodImpl(AggressiveInlining)]
    public T SplatRadius2() => SplatHigh().LengthSquared;

    [MethodImpl(AggressiveInlining)]
    public T SplatMass() => Splat(Mass);

    /// <summary>
    /// Stores one body. In floats its position is measured from the centre, and is split into a high and a low part.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public void Set(nint body, in Vec3<Scalar64> position, double mass, in Vec3<Scalar64> centre)
    {
        Vec3<Scalar64> stored = T.IsSingle ? position - centre : position;
        SetCoordinate(body, stored.X.Value);
        SetCoordinate(body + (Y * Stride), stored.Y.Value);
        SetCoordinate(body + (Z * Stride), stored.Z.Value);
        Data[body + (Mass * Stride)] = TReal.CreateTruncating(mass);
    }

    /// <summary>Stores the low part of a body's position, which is read from three planes of doubles.</summary>
    [MethodImpl(AggressiveInlining)]
    public void SetLow(nint body, double* low, nint lowStride)
    {
        // In floats, the low planes are already taken by the rest of the first double.
        if (T.IsSingle)
        {
            return;
        }

        for (int axis = 0; axis < 3; axis++)
        {
            Data[body + ((LowX + axis) * Stride)] = TReal.CreateTruncating(low[axis * lowStride]);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void SetCoordinate(nint index, double value)
    {
        TReal high = TReal.CreateTruncating(value);
        Data[index] = high;
        if (T.IsSingle)
        {
            Data[index + ((LowX - X) * Stride)] = TReal.CreateTruncating(value - double.CreateTruncating(high));
        }
    }

    [MethodImpl(AggressiveInlining)]
    private T Load(int plane) => *(T*)(Data + (plane * Stride));

    [MethodImpl(AggressiveInlining)]
    private T Splat(int plane) => T.Splat(Data[plane * Stride]);
}
