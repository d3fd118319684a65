using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>How far the watched body is from its twin, given the two shapes, and how far it may be.</summary>
/// <param name="drift">The constant vector between the two centres of mass.</param>
/// <param name="weightA">See <see cref="Frame.Weights"/>.</param>
/// <param name="weightB">Likewise.</param>
/// <param name="limit">The square of the threshold.</param>
internal readonly struct Separation<T>(Vec3<T> drift, T weightA, T weightB, T limit)
    where T : unmanaged, ILanes<T>
{
    public readonly T Limit = limit;

    // Axis by axis, which needs few registers.
    [MethodImpl(AggressiveInlining)]
    public Vec3<T> Between(in Shape<T> own, in Shape<T> twin) => new(
        T.MulAdd(weightB, twin.B.X - own.B.X, T.MulAdd(weightA, twin.A.X - own.A.X, drift.X)),
        T.MulAdd(weightB, twin.B.Y - own.B.Y, T.MulAdd(weightA, twin.A.Y - own.A.Y, drift.Y)),
        T.MulAdd(weightB, twin.B.Z - own.B.Z, T.MulAdd(weightA, twin.A.Z - own.A.Z, drift.Z)));

    /// <summary>The same separation between shapes that <see cref="Origin{T}.Swap"/> has changed.</summary>
    public Separation<T> Swap(T swap) =>
        new(drift, T.IfAtMost(swap, default, weightA, default(T) - weightA - weightB), weightB, Limit);

    /// <summary>How the separation changes when the twin's sides change by this much more than the own.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<T> Change(Vec3<T> a, Vec3<T> b) => Vec3<T>.MulAdd(weightB, b, weightA * a);
}
