using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Sums Σ m/r, which is minus the potential, in the first component. The notation is that of
/// <see cref="IInteraction"/>.
/// </summary>
internal readonly struct Potential : IInteraction
{
    public static (int, int, int) Powers => (1, 1, 1);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddBody<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T otherMass = PairLaw.UnlessSelf(mass, softening2);
        return new(T.MulAdd(otherMass, T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2)), sum.X), default, default);
    }

    /// <summary>Adds (m + ⅙ tr S/r² − ½ d·S·d/r⁴)/r.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddCell<T>(Vec3<T> sum, Vec3<T> d, T mass, Vec3<T> sd, T halfTrace, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T inverse = T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2));
        T inverse2 = inverse * inverse;
        T quadrupole = T.MulAdd(Vec3<T>.Dot(d, sd) * inverse2, T.Broadcast(-0.5), halfTrace * T.Broadcast(1.0 / 3));
        return new(T.MulAdd(inverse, T.MulAdd(quadrupole, inverse2, mass), sum.X), default, default);
    }
}
