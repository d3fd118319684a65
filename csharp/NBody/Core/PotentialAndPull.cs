using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Sums the <see cref="Potential"/> in the first component, and in the second the sizes of the single bodies' pulls,
/// Σ m/r². The second sum tells how much an error in the positions can change the first.
/// </summary>
internal readonly struct PotentialAndPull : IInteraction
{
    public static (int, int, int) Powers => (1, 2, 1);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddBody<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T inverse = T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2));
        T potential = PairLaw.UnlessSelf(mass, softening2) * inverse;
        return new(sum.X + potential, T.MulAdd(potential, inverse, sum.Y), default);
    }

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddCell<T>(Vec3<T> sum, Vec3<T> d, T mass, Vec3<T> sd, T halfTrace, T softening2)
        where T : unmanaged, ILanes<T> =>
        new(Potential.AddCell(sum, d, mass, sd, halfTrace, softening2).X, sum.Y, default);
}
