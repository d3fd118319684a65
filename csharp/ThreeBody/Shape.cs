using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>
/// The vectors from one body to the other two, or their rates of change. Gravity depends on nothing else, and six
/// numbers fit the registers where nine would not.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct Shape<T>(in Vec3<T> a, in Vec3<T> b) : IVector<Shape<T>, T>
    where T : unmanaged, ILanes<T>
{
    public readonly Vec3<T> A = a, B = b;

    /// <summary>|A|², |B|² and |B − A|².</summary>
    public Vec3<T> SquaredSides
    {
        [MethodImpl(AggressiveInlining)]
        get => new(A.LengthSquared, B.LengthSquared, (B - A).LengthSquared);
    }

    [MethodImpl(AggressiveInlining)]
    public static Shape<T> operator +(in Shape<T> p, in Shape<T> q) => new(p.A + q.A, p.B + q.B);

    [MethodImpl(AggressiveInlining)]
    public static Shape<T> MulAdd(T k, in Shape<T> a, in Shape<T> b) =>
        new(Vec3<T>.MulAdd(k, a.A, b.A), Vec3<T>.MulAdd(k, a.B, b.B));
}
