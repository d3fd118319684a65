using System.Diagnostics.CodeAnalysis;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>
/// Relative coordinates: the vectors from one body to the other two, or their rates of change. Gravity depends on
/// nothing else, and six numbers fit the registers where nine would not.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal struct Shape<T>(Vec3<T> a, Vec3<T> b)
    where T : unmanaged, ILanes<T>
{
    public Vec3<T> A = a, B = b;

    /// <summary>|A|², |B|² and |B − A|².</summary>
    public readonly Vec3<T> SquaredSides
    {
        [MethodImpl(AggressiveInlining)]
        get => new(A.LengthSquared, B.LengthSquared, (B - A).LengthSquared);
    }

    /// <summary>The six coordinates, A's first. Not for kernels.</summary>
    [UnscopedRef]
    public ref T this[int coordinate] => ref Unsafe.Add(ref A.X, coordinate);

    public static Shape<T> operator *(T k, in Shape<T> p) => new(k * p.A, k * p.B);

    public static Shape<T> operator +(in Shape<T> p, in Shape<T> q) => new(p.A + q.A, p.B + q.B);
}
