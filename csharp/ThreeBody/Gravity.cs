using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>
/// Newton's law for a <see cref="Shape{T}"/>. With C = B − A and k the inverse cube of each side's length,
/// <code>
/// A″ = −(m₀ + m_A) k_A A + m_B (k_C C − k_B B)
/// B″ = −(m₀ + m_B) k_B B − m_A (k_C C + k_A A)
/// </code>
/// </summary>
internal readonly struct Gravity<T> : IForce<Shape<T>>
    where T : unmanaged, ILanes<T>
{
    // All negated, so that the kernel only adds products.
    private readonly T massA, massB, pairA, pairB;

    /// <param name="masses">G·m of the origin and of the bodies at A and B.</param>
    public Gravity(Vec3<T> masses)
    {
        Vec3<T> m = T.Broadcast(-1) * masses;
        (massA, massB, pairA, pairB) = (m.Y, m.Z, m.X + m.Y, m.X + m.Z);
    }

    [MethodImpl(AggressiveInlining)]
    public Shape<T> Kick(in Shape<T> position, in Shape<T> velocity) =>
        At(T.InverseCubes(position.SquaredSides)).Kick(position, velocity);

    /// <summary>The force at the one position whose sides have the inverse cubes <paramref name="k"/>.</summary>
    [MethodImpl(AggressiveInlining)]
    public Pull At(in Vec3<T> k) => new(
        T.MulAdd(pairA, k.X, massB * k.Z), massB * (k.Y - k.Z), massA * (k.X - k.Z), T.MulAdd(pairB, k.Y, massA * k.Z));

    /// <summary>A″ = aa·A + ab·B and B″ = ba·A + bb·B.</summary>
    [method: MethodImpl(AggressiveInlining)]
    internal readonly struct Pull(T aa, T ab, T ba, T bb) : IForce<Shape<T>>
    {
        [MethodImpl(AggressiveInlining)]
        public Shape<T> Kick(in Shape<T> position, in Shape<T> velocity) => new(
            Vec3<T>.MulAdd(ab, position.B, Vec3<T>.MulAdd(aa, position.A, velocity.A)),
            Vec3<T>.MulAdd(bb, position.B, Vec3<T>.MulAdd(ba, position.A, velocity.B)));
    }
}
