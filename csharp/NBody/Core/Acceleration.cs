using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>Sums the acceleration, Σ m·d/r³, in the notation of <see cref="IInteraction"/>.</summary>
internal readonly struct Acceleration : IInteraction
{
    public static (int, int, int) Powers => (2, 2, 2);

    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddBody<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T> => PairLaw.AddPull(sum, d, mass, softening2);

    /// <summary>Adds (m + ½ tr S/r² − 5/2 d·S·d/r⁴)·d/r³ + S·d/r⁵.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddCell<T>(Vec3<T> sum, Vec3<T> d, T mass, Vec3<T> sd, T halfTrace, T softening2)
        where T : unmanaged, ILanes<T>
    {
        T inverse = T.InverseSqrt(PairLaw.SoftenedSquare(d, softening2));
        T inverse2 = inverse * inverse;
        T inverse3 = inverse2 * inverse;
        T radial = T.MulAdd(T.MulAdd(Vec3<T>.Dot(d, sd) * inverse2, T.Broadcast(-2.5), halfTrace), inverse2, mass);
        return Vec3<T>.MulAdd(inverse3 * radial, d, Vec3<T>.MulAdd(inverse3 * inverse2, sd, sum));
    }
}
