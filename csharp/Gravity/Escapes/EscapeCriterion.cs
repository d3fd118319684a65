using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// Decides whether a body, or a bound group of bodies, has escaped from a small system. Each of the
/// <see cref="BoundGroups"/> is taken as one point, so that a body's speed within its own group never counts. A group
/// has escaped when, relative to the centre of mass of all the rest, it is beyond the escape distance, receding and
/// unbound. Each lane holds one system, in units where G and the total mass are 1.
/// </summary>
/// <remarks>
/// The answer is a margin and not a truth value, so that an integrator can find the time at which it passes zero. The
/// margin is the least by which one of the three conditions holds, and it is above zero once all of them do.
/// </remarks>
internal readonly struct EscapeCriterion(StoreLayout layout, int bodies)
{
    public readonly BoundGroups Groups = new(layout, bodies);

    /// <summary>
    /// A group's leader is its lowest-numbered member. For each leader, these are the group's margin and its distance
    /// from the centre of the rest.
    /// </summary>
    public readonly NumberList Margins = layout.Numbers(bodies), Distances = layout.Numbers(bodies);

    // This is the margin of something that cannot escape at all.
    private const double Never = -1;

    // A body or a group with more than half of the mass is what the others escape from. Rounding must not put both of
    // two equal groups above a half.
    private const double HalfOfTheMass = 0.5 + 1e-9;

    // A planet of one star in a wide binary is far from the two stars' centre of mass without having left its own star.
    // So the three conditions must also hold against the single bodies nearby, where a distance counts this many times
    // over. That allowance keeps them from mattering once a body is three or more times a binary's size away from it.
    private const double NearbyAllowance = 1.1;

    // Those stricter conditions are costly, so they are looked at only once the plain margin is above this. The margin
    // may jump there, but it stays below zero on both sides.
    private const double NearlyEscaped = -0.01;

    /// <summary>
    /// A margin that costs almost nothing, from the square of the largest distance between any two bodies. Unless it
    /// is above zero nothing can have escaped, and <see cref="Margin"/> need not be called.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static T QuickMargin<T>(T widest2, T escapeDistance)
        where T : unmanaged, ILanes<T> => 0.5 * ((widest2 / (escapeDistance * escapeDistance)) - 1);

    /// <summary>The largest margin of any group. Each group's own is left in <see cref="Margins"/>.</summary>
    [MethodImpl(AggressiveOptimization)]
    public T Margin<T, TStore>(TStore store, BodyFields system, T escapeDistance)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Groups.Find<T, TStore>(store, system);
        T largest = T.Broadcast(Never);
        for (int leader = 0; leader < bodies; leader++)
        {
            Mask<T> isLeader = Groups.IsMember<T, TStore>(store, leader, leader);
            Mask<T> mayEscape = isLeader & (store[Groups.Masses[leader]] <= HalfOfTheMass);
            T margin = T.Broadcast(Never);
            if (mayEscape.Any)
            {
                margin = T.Select(mayEscape, MarginOf(store, system, leader, escapeDistance), margin);
            }

            store[Margins[leader]] = margin;
            largest = LaneMath.Max(margin, largest);
        }

        return largest;
    }

    /// <summary>The least by which a group is beyond the escape distance, receding and unbound.</summary>
    /// <param name="distance">Its distance from the rest.</param>
    /// <param name="radialSpeed">The rate at which that grows. It is judged against the circular speed, 1/√r.</param>
    /// <param name="energyRatio">Its kinetic energy over the size of its potential energy.</param>
    /// <param name="escapeDistance">The caller's escape distance.</param>
    [MethodImpl(AggressiveInlining)]
    private static T LeastMargin<T>(T distance, T radialSpeed, T energyRatio, T escapeDistance)
        where T : unmanaged, ILanes<T> =>
        LaneMath.Min(radialSpeed * T.Sqrt(distance), LaneMath.Min(distance / escapeDistance, energyRatio) - 1);

    [MethodImpl(AggressiveOptimization)]
    private T MarginOf<T, TStore>(TStore store, BodyFields system, int leader, T escapeDistance)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T restMass = default;
        Vec3<T> restMoment = default, restMomentum = default;
        for (int body = 0; body < bodies; body++)
        {
            T mass = T.Select(Groups.IsMember<T, TStore>(store, body, leader), default, store[system.Masses[body]]);
            restMass += mass;
            restMoment = Vec3<T>.MulAdd(mass, store[system.Positions[body]], restMoment);
            restMomentum = Vec3<T>.MulAdd(mass, store[system.Velocities[body]], restMomentum);
        }

        T inverseRestMass = 1 / restMass;
        Vec3<T> position = store[Groups.Centres[leader]] - (inverseRestMass * restMoment);
        Vec3<T> velocity = store[Groups.Velocities[leader]] - (inverseRestMass * restMomentum);
        T distance = T.Sqrt(position.LengthSquared);
        store[Distances[leader]] = distance;

        T kinetic = 0.5 * velocity.LengthSquared;
        T radialSpeed = Vec3<T>.Dot(position, velocity) / distance;
        T margin = LeastMargin(distance, radialSpeed, kinetic * distance, escapeDistance);
        margin = T.Select((restMass > 0) & (distance > 0), margin, T.Broadcast(Never));
        Mask<T> isNearlyEscaped = margin > NearlyEscaped;
        if (isNearlyEscaped.Any)
        {
            T stricter = MarginAgainstNearbyBodies(store, system, leader, kinetic * restMass, escapeDistance);
            margin = T.Select(isNearlyEscaped, LaneMath.Min(stricter, margin), margin);
        }

        return margin;
    }

    /// <summary>
    /// The same three conditions, with the rest taken body by body and not as one point. The distance and the radial
    /// speed are means over all pairs of a member and an outside body, each weighted by its pull m/r². So the bodies
    /// that act on the group most have the most say.
    /// </summary>
    /// <param name="store">Holds the system.</param>
    /// <param name="system">The places of the bodies.</param>
    /// <param name="leader">The group's leader.</param>
    /// <param name="kinetic">The group's kinetic energy relative to the rest, for each unit of its own mass.</param>
    /// <param name="escapeDistance">The caller's escape distance.</param>
    [MethodImpl(AggressiveOptimization)]
    private T MarginAgainstNearbyBodies<T, TStore>(
        TStore store, BodyFields system, int leader, T kinetic, T escapeDistance)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T groupMass = store[Groups.Masses[leader]];
        T pulls = default, potential = default, recession = default;
        for (int member = leader; member < bodies; member++)
        {
            // A group without mass is a single body, since two massless bodies are never bound.
            T share = T.Select(groupMass > 0, store[system.Masses[member]] / groupMass, T.Broadcast(1));
            Mask<T> isMember = Groups.IsMember<T, TStore>(store, member, leader);
            for (int other = 0; other < bodies && isMember.Any; other++)
            {
                T mass = share * store[system.Masses[other]];
                Mask<T> counts = isMember & !Groups.IsMember<T, TStore>(store, other, leader) & (mass > 0);
                Vec3<T> d = store[system.Positions[member]] - store[system.Positions[other]];
                Vec3<T> velocity = store[Groups.Velocities[leader]] - store[system.Velocities[other]];
                T inverse = T.Select(counts, T.InverseSqrt(d.LengthSquared), default);
                T pull = mass * inverse * inverse;
                pulls += pull;
                potential += mass * inverse;
                recession += pull * inverse * Vec3<T>.Dot(d, velocity);
            }
        }

        // The sum of the pulls times their distances is the potential.
        T distance = NearbyAllowance * potential / pulls;
        return LeastMargin(distance, recession / pulls, NearbyAllowance * kinetic / potential, escapeDistance);
    }
}
