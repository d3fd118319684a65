using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// Newton's law for one pair of bodies, with its derivatives, in units where G is 1. Throughout, d is the vector from
/// the body that is pulled to the body that pulls, and r is its length. A mass m gives the acceleration m·d/r³.
/// </summary>
/// <remarks>
/// The loops over pairs differ from method to method, since each keeps its bodies in its own way. They all take their
/// formulas from here.
/// </remarks>
internal static class PairLaw
{
    /// <summary>
    /// A loop over all sources also meets the target itself, at the distance 0. Giving that one pair this squared
    /// softening keeps its term finite, with no branch. A true squared softening is at most 1.
    /// </summary>
    public const double Self = 4;

    /// <summary>The mass, or zero where the softening marks a body's meeting with itself.</summary>
    [MethodImpl(AggressiveInlining)]
    public static T UnlessSelf<T>(T mass, T softening2)
        where T : unmanaged, ILanes<T> => T.IfAtMost(softening2, T.Broadcast(Self / 2), mass, default);

    /// <summary>r² + ε², which takes the place of r² under Plummer's softening ε.</summary>
    [MethodImpl(AggressiveInlining)]
    public static T SoftenedSquare<T>(Vec3<T> d, T softening2)
        where T : unmanaged, ILanes<T> => T.MulAdd(d.Z, d.Z, T.MulAdd(d.Y, d.Y, T.MulAdd(d.X, d.X, softening2)));

    /// <summary>Adds the acceleration m·d/r³ to a sum.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> AddPull<T>(Vec3<T> sum, Vec3<T> d, T mass, T softening2)
        where T : unmanaged, ILanes<T> => Vec3<T>.MulAdd(mass * T.InverseCubeOf(SoftenedSquare(d, softening2)), d, sum);

    /// <summary>d/r³, the pull of a unit mass, for a loop that has 1/r at hand.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> Pull<T>(Vec3<T> d, T inverseDistance)
        where T : unmanaged, ILanes<T> => inverseDistance * inverseDistance * inverseDistance * d;

    /// <summary>The tide: the change of d/r³ that comes from a small change of d.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> Tide<T>(Vec3<T> d, Vec3<T> change, T inverseDistance)
        where T : unmanaged, ILanes<T>
    {
        T inverse2 = inverseDistance * inverseDistance;
        T radial = T.Broadcast(-3) * inverse2 * Vec3<T>.Dot(d, change);
        return inverse2 * inverseDistance * Vec3<T>.MulAdd(radial, d, change);
    }

    /// <summary>
    /// The first two derivatives of d/r³ in time, which are called the jerk and the snap, each multiplied by r³
    /// (Nitadori and Makino, 2008).
    /// </summary>
    /// <param name="d">The separation.</param>
    /// <param name="inverse2">1/r².</param>
    /// <param name="velocity">On entry the rate of d. On return the jerk times r³.</param>
    /// <param name="acceleration">On entry the second derivative of d. On return the snap times r³.</param>
    [MethodImpl(AggressiveInlining)]
    public static void ToJerkAndSnap<T>(in Vec3<T> d, T inverse2, ref Vec3<T> velocity, ref Vec3<T> acceleration)
        where T : unmanaged, ILanes<T>
    {
        // Here alpha is the rate of r⁻³ relative to r⁻³, and beta is what remains of its second derivative.
        T factor = inverse2 * T.Broadcast(-3);
        T alpha = Vec3<T>.Dot(d, velocity) * factor;
        T curvature = T.MulAdd(d.X, acceleration.X, velocity.LengthSquared);
        curvature = T.MulAdd(d.Z, acceleration.Z, T.MulAdd(d.Y, acceleration.Y, curvature));
        T beta = T.MulAdd(alpha * T.Broadcast(-1.0 / 3), alpha, curvature * factor);
        velocity = Vec3<T>.MulAdd(alpha, d, velocity);
        acceleration = Vec3<T>.MulAdd(alpha + alpha, velocity, Vec3<T>.MulAdd(beta, d, acceleration));
    }

    /// <summary>
    /// Adds a pair's pull, or its tide, to the sums of both its bodies. The pull points from the first to the second.
    /// </summary>
    /// <param name="store">Holds the two sums.</param>
    /// <param name="onFirst">The first body's sum.</param>
    /// <param name="secondMass">The mass that pulls the first body.</param>
    /// <param name="onSecond">The second body's sum.</param>
    /// <param name="firstMass">The mass that pulls the second body.</param>
    /// <param name="pull">The pull of a unit mass.</param>
    [MethodImpl(AggressiveInlining)]
    public static void AddToBoth<T, TStore>(
        TStore store, VectorField onFirst, T secondMass, VectorField onSecond, T firstMass, Vec3<T> pull)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        store[onFirst] = Vec3<T>.MulAdd(secondMass, pull, store[onFirst]);
        store[onSecond] = Vec3<T>.MulAdd(default(T) - firstMass, pull, store[onSecond]);
    }
}
