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

    /// <summary>For each group's leader, the group's margin and its distance from the centre of the rest.</summary>
    public readonly NumberList Margins = layout.Numbers(bodies), Distances = layout.Numbers(bodies);

    // This is the margin of something that cannot escape at all.
    private const double Never = -1;

    // A group that holds more than half of the mass is what the others escape from. Rounding must not put both of two
    // equal groups above a half.
    private const double HalfOfTheMass = 0.5 + 1e-9;

    // A planet of one star in a wide binary is far from the centre of mass of the two stars without having left its
    // own. So a group's distance counts as at most this many times its mean distance from the other bodies. The factor
    // is large enough to change nothing when a body leaves an equal binary by twice the binary's size or more.
    private const double MostOverMeanDistance = 1.1;

    // The mean distance is costly, so it is taken only for a group whose margin is otherwise above this.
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
            Mask<T> isMainGroup = (store[Groups.Sizes[leader]] > 1) & (store[Groups.Masses[leader]] > HalfOfTheMass);
            Mask<T> mayEscape = Groups.IsMember<T, TStore>(store, leader, leader) & !isMainGroup;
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

    /// <summary>The least by which a distance is beyond the escape distance, and a speed there is unbound.</summary>
    [MethodImpl(AggressiveInlining)]
    private static T FarAndUnbound<T>(T distance, T speed2, T escapeDistance)
        where T : unmanaged, ILanes<T> => LaneMath.Min(distance / escapeDistance, 0.5 * speed2 * distance) - 1;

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

        // The radial speed is measured in units of the circular speed, 1/√r.
        T receding = Vec3<T>.Dot(position, velocity) / T.Sqrt(distance);
        T speed2 = velocity.LengthSquared;
        T margin = LaneMath.Min(receding, FarAndUnbound(distance, speed2, escapeDistance));
        margin = T.Select((restMass > 0) & (distance > 0), margin, T.Broadcast(Never));
        Mask<T> isNearlyEscaped = margin > NearlyEscaped;
        if (isNearlyEscaped.Any)
        {
            T most = MostOverMeanDistance * restMass / PotentialOfRest<T, TStore>(store, system, leader);
            T stricter = LaneMath.Min(FarAndUnbound(most, speed2, escapeDistance), margin);
            margin = T.Select(isNearlyEscaped, stricter, margin);
        }

        return margin;
    }

    /// <summary>
    /// Σ m/r over the bodies outside a group, averaged over the group's members by their masses. The mass of the rest
    /// over this sum is the mean distance between the group and the rest.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private T PotentialOfRest<T, TStore>(TStore store, BodyFields system, int leader)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T groupMass = store[Groups.Masses[leader]];
        T potential = default;
        for (int member = leader; member < bodies; member++)
        {
            // A group without mass is a single body, since two massless bodies are never bound.
            T share = T.Select(groupMass > 0, store[system.Masses[member]] / groupMass, T.Broadcast(1));
            Mask<T> isMember = Groups.IsMember<T, TStore>(store, member, leader);
            for (int other = 0; other < bodies && isMember.Any; other++)
            {
                T weight = share * store[system.Masses[other]];
                T distance2 = (store[system.Positions[other]] - store[system.Positions[member]]).LengthSquared;
                Mask<T> counts = isMember & !Groups.IsMember<T, TStore>(store, other, leader) & (weight > 0);
                potential += T.Select(counts, weight * T.InverseSqrt(distance2), default);
            }
        }

        return potential;
    }
}
