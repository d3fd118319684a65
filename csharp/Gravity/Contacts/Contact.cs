using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// When two bodies touch. That is when their distance falls to their reach, which is the sum of their radii. Two points
/// have no reach, and never touch.
/// </summary>
/// <remarks>
/// A pair may touch and part again between the ends of a step, so every integrator needs a bound on the distance in
/// between. Which bound serves depends on what the integrator knows of the path:
/// <list type="bullet">
/// <item>A step that is short beside the pair's orbit is close to a cubic <see cref="Curve"/>.</item>
/// <item>A regularised step may cross a whole pericentre, and takes <see cref="LeastDistance"/>.</item>
/// <item>A method that cannot take a step again limits the step beforehand, by <see cref="TimeToClose"/>.</item>
/// </list>
/// </remarks>
internal static class Contact
{
    /// <summary>A gap below this share of the reach counts as closed, so that a search for a touch can end.</summary>
    public const double Slack = 1e-9;

    /// <summary>The depth of two bodies that can never touch.</summary>
    public const double Never = -1e300;

    // This keeps a divisor above zero for two massless bodies.
    private const double Tiny = 1e-300;

    /// <summary>
    /// How deeply two bodies overlap, as a share of their reach. It is negative while they are apart.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static T Depth<T>(T distance2, T reach)
        where T : unmanaged, ILanes<T> => T.Select(reach <= 0, T.Broadcast(Never), 1 - (T.Sqrt(distance2) / reach));

    /// <summary>
    /// The time within which a gap cannot close, even if the pair's relative acceleration were twice what it is now. It
    /// is zero for a pair that touches.
    /// </summary>
    /// <param name="d">The separation.</param>
    /// <param name="velocity">The relative velocity.</param>
    /// <param name="acceleration">The relative acceleration.</param>
    /// <param name="reach">The sum of the radii.</param>
    [MethodImpl(AggressiveInlining)]
    public static T TimeToClose<T>(Vec3<T> d, Vec3<T> velocity, Vec3<T> acceleration, T reach)
        where T : unmanaged, ILanes<T>
    {
        T distance = T.Sqrt(d.LengthSquared), gap = distance - reach;
        T receding = Vec3<T>.Dot(d, velocity) / distance, pull = T.Sqrt(acceleration.LengthSquared);

        // This is the root of gap + receding·t − pull·t², in the form that keeps its digits for a small gap.
        T root = T.Sqrt(T.MulAdd(4 * pull, gap, receding * receding));
        T time = (gap + gap) / T.Abs(root - receding);
        return T.Select(gap <= reach * Slack, default, time);
    }

    /// <summary>
    /// A lower bound on a pair's distance during the step that has just ended. It closes in on the truth as the step
    /// shrinks. It is the better of two bounds: the pericentre of the pair's own Kepler orbit less what the other
    /// bodies' tide can do, and the present distance less the way that the pair can have come.
    /// </summary>
    /// <param name="d">The separation at the step's end.</param>
    /// <param name="velocity">The relative velocity then.</param>
    /// <param name="acceleration">The relative acceleration then, from all bodies.</param>
    /// <param name="mu">G times the pair's mass.</param>
    /// <param name="reach">The sum of the radii, at which the pair's own pull is strongest.</param>
    /// <param name="dt">The step's length.</param>
    [MethodImpl(AggressiveOptimization)]
    public static T LeastDistance<T>(in Vec3<T> d, in Vec3<T> velocity, in Vec3<T> acceleration, T mu, T reach, T dt)
        where T : unmanaged, ILanes<T>
    {
        T distance2 = d.LengthSquared, inverse = T.InverseSqrt(distance2);
        T tide = T.Sqrt(Vec3<T>.MulAdd(mu * inverse * inverse * inverse, d, acceleration).LengthSquared);

        Vec3<T> across = Vec3<T>.MulAdd(-(Vec3<T>.Dot(d, velocity) / distance2), d, velocity);
        T angularMomentum2 = across.LengthSquared * distance2;
        T binding = ((mu + mu) * inverse) - velocity.LengthSquared;
        T pericentre = angularMomentum2 / (mu + T.Sqrt(T.Abs((mu * mu) - (binding * angularMomentum2))) + Tiny);

        T way = dt * T.MulAdd(tide + (mu / (reach * reach)), dt, T.Sqrt(velocity.LengthSquared));
        return LaneMath.Max((distance2 * inverse) - way, LaneMath.Max(pericentre - (tide * dt * dt), default));
    }
}
