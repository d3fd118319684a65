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
internal readonly struct Gravity<T>
    where T : unmanaged, ILanes<T>
{
    // All negated, so that the kernel only adds products.
    private readonly T massA, massB, pairA, pairB;

    /// <param name="masses">G·m of the origin and of the bodies at A and B.</param>
    [MethodImpl(AggressiveInlining)]
    public Gravity(Vec3<T> masses)
    {
        Vec3<T> m = T.Broadcast(-1) * masses;
        (massA, massB, pairA, pairB) = (m.Y, m.Z, m.X + m.Y, m.X + m.Z);
    }

    public T TotalMass => default(T) - pairA - massB;

    /// <summary>For each side, minus G times the mass at its two ends.</summary>
    public Vec3<T> Pairs
    {
        [MethodImpl(AggressiveInlining)]
        get => new(pairA, pairB, massA + massB);
    }

    /// <summary>The squared sides, but 1 for one between massless bodies, which may meet without harm.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<T> ActingSquares(in Shape<T> shape)
    {
        (Vec3<T> squares, T one) = (shape.SquaredSides, T.Broadcast(1));
        return new(
            T.IfAtMost(default, pairA, one, squares.X),
            T.IfAtMost(default, pairB, one, squares.Y),
            T.IfAtMost(default, massA + massB, one, squares.Z));
    }

    /// <summary>A″ from k_A A, k_B B and k_C C.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<T> OnA(Vec3<T> a, Vec3<T> b, Vec3<T> c) => Vec3<T>.MulAdd(pairA, a, massB * (b - c));

    /// <summary>B″ from the same.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<T> OnB(Vec3<T> a, Vec3<T> b, Vec3<T> c) => Vec3<T>.MulAdd(pairB, b, massA * (a + c));

    public Shape<T> Acceleration(in Shape<T> shape, in Vec3<T> k)
    {
        Vec3<T> a = k.X * shape.A, b = k.Y * shape.B, c = k.Z * (shape.B - shape.A);
        return new(OnA(a, b, c), OnB(a, b, c));
    }

    /// <summary>
    /// The same law with the three products regrouped into two, given the inverse cubes <paramref name="k"/>.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public ForceMatrix<T> At(in Vec3<T> k) => new(
        T.MulAdd(pairA, k.X, massB * k.Z), massB * (k.Y - k.Z), massA * (k.X - k.Z), T.MulAdd(pairB, k.Y, massA * k.Z));
}

/// <summary>Gravity at one shape, alike along every axis: A″ = aa·A + ab·B and B″ = ba·A + bb·B.</summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct ForceMatrix<T>(T aa, T ab, T ba, T bb)
    where T : unmanaged, ILanes<T>
{
    [MethodImpl(AggressiveInlining)]
    public Sum OnA(T a, T b) => new(aa, a, ab, b);

    [MethodImpl(AggressiveInlining)]
    public Sum OnB(T a, T b) => new(ba, a, bb, b);

    [method: MethodImpl(AggressiveInlining)]
    internal readonly struct Sum(T ka, T a, T kb, T b) : IAcceleration<T>
    {
        public T Value
        {
            [MethodImpl(AggressiveInlining)]
            get => T.MulAdd(kb, b, ka * a);
        }

        [MethodImpl(AggressiveInlining)]
        public T AddTo(T velocity) => T.MulAdd(kb, b, T.MulAdd(ka, a, velocity));
    }
}
