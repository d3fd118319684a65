using System.Runtime.InteropServices;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// One vector of planets at the time of a kick: all that the kick of any other body needs to know of them.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct PlanetsAtKick<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The position x relative to the star.</summary>
    public Vec3<T> Position;

    /// <summary>The Jacobi velocity, which is near enough to the true one to judge an encounter by.</summary>
    public Vec3<T> Velocity;

    /// <summary>x/r³, which is the planet's pull on the star for each unit of its mass.</summary>
    public Vec3<T> PullOnStar;

    /// <summary>The acceleration by all other planets.</summary>
    public Vec3<T> PullOfPlanets;

    /// <summary>The vector that holds a planet, among those of all planets.</summary>
    [MethodImpl(AggressiveInlining)]
    public static PlanetsAtKick<T>* Holding(PlanetsAtKick<T>* vectors, int planet) =>
        vectors + ((uint)planet / T.Count);

    /// <summary>The lane that holds a planet.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int LaneOf(int planet) => planet & (T.Count - 1);

    /// <summary>
    /// Adds one planet's pull to the sums of a vector of bodies, and notes those that pass it closely.
    /// </summary>
    /// <param name="sum">The accelerations so far.</param>
    /// <param name="d">The planet's position relative to each body.</param>
    /// <param name="velocity">The planet's velocity relative to each body.</param>
    /// <param name="mass">G times the planet's mass.</param>
    /// <param name="softening2">This is zero, except in the planet's own lane.</param>
    /// <param name="dt2">The square of the kick's time.</param>
    /// <param name="leastTurn">A body that the planet turns by less than this angle has no encounter.</param>
    /// <param name="label">The planet's number, counted from 1.</param>
    /// <param name="met">Receives the label, in each lane whose body has an encounter with the planet.</param>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddPull(
        Vec3<T> sum, Vec3<T> d, Vec3<T> velocity, T mass, T softening2, T dt2, T leastTurn, T label, ref T met)
    {
        T distance2 = PairLaw.SoftenedSquare(d, softening2), inverse = T.InverseSqrt(distance2);
        T potential = mass * inverse, speed2 = velocity.LengthSquared;
        Mask<T> isNear = distance2 <= WisdomHolmanRules.EncounterDistance2(dt2, speed2, potential);
        met = T.Select(isNear & (potential > speed2 * leastTurn), label, met);
        return Vec3<T>.MulAdd(potential * (inverse * inverse), d, sum);
    }
}
