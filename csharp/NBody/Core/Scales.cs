using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Sums three scales of a body's motion, by which a run judges its steps. The first component is Σ m/r², the sum of the
/// sizes of the pulls. The second is Σ m/r³, the square of the local orbital frequency. The third estimates the error
/// that the tree's cells make in the body's acceleration.
/// </summary>
internal readonly struct Scales : IInteraction
{
    // This is near the least normal float. It keeps a cell whose mass has underflowed from giving 0/0.
    private const double TinyMass = 1e-37;

    // Cells are mostly summed in floats, so even a tiny cell is given a relative error of some ten roundings.
    private const double LeastCellError = 1e-6;

    public static (int, int, int) Powers => (2, 3, 2);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddBody<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T inverse = T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2));
        T pull = PairLaw.UnlessSelf(mass, softening2) * inverse * inverse;
        return new(sum.X + pull, T.MulAdd(pull, inverse, sum.Y), sum.Z);
    }

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddCell<T>(Vec3<T> sum, Vec3<T> d, T mass, Vec3<T> sd, T halfTrace, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T inverse = T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2));
        T inverse2 = inverse * inverse;
        T pull = mass * inverse2;

        // The first term left out goes as the cube of an angle, the cell's RMS radius over its distance. The square of
        // that radius is |½ tr S| / (1.5 m).
        T angle2 = T.Abs(halfTrace) * inverse2 / T.MulAdd(mass, T.Broadcast(1.5), T.Broadcast(TinyMass));
        T error = T.MulAdd(angle2, T.Sqrt(angle2), T.Broadcast(LeastCellError));
        return new(sum.X + pull, T.MulAdd(pull, inverse, sum.Y), T.MulAdd(pull, error, sum.Z));
    }
}
