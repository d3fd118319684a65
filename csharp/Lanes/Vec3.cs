namespace Motes.Lanes;

/// <summary>A three-vector in each lane.</summary>
[method: MethodImpl(AggressiveInlining)]
internal struct Vec3<T>(T x, T y, T z)
    where T : unmanaged, ILanes<T>
{
    public T X = x, Y = y, Z = z;

    public readonly T LengthSquared
    {
        [MethodImpl(AggressiveInlining)]
        get => T.MulAdd(Z, Z, T.MulAdd(Y, Y, X * X));
    }

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> operator +(Vec3<T> a, Vec3<T> b) => new(a.X + b.X, a.Y + b.Y, a.Z + b.Z);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> operator -(Vec3<T> a, Vec3<T> b) => new(a.X - b.X, a.Y - b.Y, a.Z - b.Z);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> operator *(T k, Vec3<T> a) => new(k * a.X, k * a.Y, k * a.Z);

    /// <summary>Component by component.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> operator *(Vec3<T> a, Vec3<T> b) => new(a.X * b.X, a.Y * b.Y, a.Z * b.Z);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> Abs(Vec3<T> a) => new(T.Abs(a.X), T.Abs(a.Y), T.Abs(a.Z));

    [MethodImpl(AggressiveInlining)]
    public static T Dot(in Vec3<T> a, in Vec3<T> b) => T.MulAdd(a.Z, b.Z, T.MulAdd(a.Y, b.Y, a.X * b.X));

    /// <summary>In each lane, <paramref name="then"/> if the mask is true, or else <paramref name="other"/>.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> Select(Mask<T> mask, Vec3<T> then, Vec3<T> other) =>
        new(T.Select(mask, then.X, other.X), T.Select(mask, then.Y, other.Y), T.Select(mask, then.Z, other.Z));

    /// <summary>k·a + b.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> MulAdd(T k, Vec3<T> a, Vec3<T> b) =>
        new(T.MulAdd(k, a.X, b.X), T.MulAdd(k, a.Y, b.Y), T.MulAdd(k, a.Z, b.Z));

    /// <summary>a·b + c, component by component.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> MulAdd(Vec3<T> a, Vec3<T> b, Vec3<T> c) =>
        new(T.MulAdd(a.X, b.X, c.X), T.MulAdd(a.Y, b.Y, c.Y), T.MulAdd(a.Z, b.Z, c.Z));

    [MethodImpl(AggressiveInlining)]
    public readonly Vec3<T> Cross(Vec3<T> b) =>
        new((Y * b.Z) - (Z * b.Y), (Z * b.X) - (X * b.Z), (X * b.Y) - (Y * b.X));
}
