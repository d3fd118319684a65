using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// Sorts the bodies of a small system into bound groups, such as a binary, or a star with its planets. Every body
/// starts as a group of its own. Then the two nearest groups that are bound to each other are joined, again and again,
/// until no two are bound or only two are left. Each lane holds one system, in units where G is 1.
/// </summary>
/// <remarks>
/// A group has the number of its first body, its leader, and its mass, centre and velocity are stored in that body's
/// place. The last two groups are not joined because the question of an escape is exactly whether they are bound.
/// </remarks>
internal readonly struct BoundGroups(StoreLayout layout, int bodies)
{
    /// <summary>For each body, the number of its group's leader.</summary>
    public readonly NumberList Leaders = layout.Numbers(bodies);

    /// <summary>For each leader, its group's mass and the number of its members.</summary>
    public readonly NumberList Masses = layout.Numbers(bodies), Sizes = layout.Numbers(bodies);

    /// <summary>For each leader, the position and the velocity of its group's centre of mass.</summary>
    public readonly VectorList Centres = layout.Vectors(bodies), Velocities = layout.Vectors(bodies);

    // These stand for "no body" and for "no distance found yet".
    private const double Nobody = -1, Endless = 1e300;

    [MethodImpl(AggressiveOptimization)]
    public void Find<T, TStore>(TStore store, BodyFields system)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        for (int body = 0; body < bodies; body++)
        {
            store[Leaders[body]] = T.FromInteger(body);
            store[Sizes[body]] = T.Broadcast(1);
            store[Masses[body]] = store[system.Masses[body]];
            store[Centres[body]] = store[system.Positions[body]];
            store[Velocities[body]] = store[system.Velocities[body]];
        }

        for (int groups = bodies; groups > 2; groups--)
        {
            FindNearestBoundPair(store, out T first, out T second);
            if (!(first >= 0).Any)
            {
                break;
            }

            Join(store, first, second);
        }
    }

    /// <summary>The lanes in which a body belongs to the group of the given leader.</summary>
    [MethodImpl(AggressiveInlining)]
    public Mask<T> IsMember<T, TStore>(TStore store, int body, int leader)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T> => T.Equal(store[Leaders[body]], T.FromInteger(leader));

    /// <summary>Gives the two groups' leaders, or <see cref="Nobody"/> in the lanes that have no bound pair.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void FindNearestBoundPair<T, TStore>(TStore store, out T first, out T second)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        first = T.Broadcast(Nobody);
        second = T.Broadcast(Nobody);
        T nearest2 = T.Broadcast(Endless);
        for (int j = 1; j < bodies; j++)
        {
            Mask<T> isLeader = IsMember<T, TStore>(store, j, j);
            for (int i = 0; i < j && isLeader.Any; i++)
            {
                T distance2 = (store[Centres[j]] - store[Centres[i]]).LengthSquared;
                T speed2 = (store[Velocities[j]] - store[Velocities[i]]).LengthSquared;
                T mass = store[Masses[i]] + store[Masses[j]];

                // This is v²/2 < m/r, squared so that it needs no root.
                Mask<T> isBound = speed2 * speed2 * distance2 < 4 * mass * mass;
                Mask<T> isNearest = isLeader & IsMember<T, TStore>(store, i, i) & isBound & (distance2 < nearest2);
                nearest2 = T.Select(isNearest, distance2, nearest2);
                first = T.Select(isNearest, T.FromInteger(i), first);
                second = T.Select(isNearest, T.FromInteger(j), second);
            }
        }
    }

    /// <summary>Makes the second group a part of the first. Each lane may name other groups, or none.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Join<T, TStore>(TStore store, T first, T second)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T mass = default, size = default;
        Vec3<T> moment = default, momentum = default;
        for (int body = 0; body < bodies; body++)
        {
            Mask<T> isEither = T.Equal(first, T.FromInteger(body)) | T.Equal(second, T.FromInteger(body));
            T weight = T.Select(isEither, store[Masses[body]], default);
            mass += weight;
            size += T.Select(isEither, store[Sizes[body]], default);
            moment = Vec3<T>.MulAdd(weight, store[Centres[body]], moment);
            momentum = Vec3<T>.MulAdd(weight, store[Velocities[body]], momentum);
        }

        T inverseMass = 1 / mass;
        for (int body = 0; body < bodies; body++)
        {
            Mask<T> isFirst = T.Equal(first, T.FromInteger(body));
            store[Masses[body]] = T.Select(isFirst, mass, store[Masses[body]]);
            store[Sizes[body]] = T.Select(isFirst, size, store[Sizes[body]]);
            store[Centres[body]] = Vec3<T>.Select(isFirst, inverseMass * moment, store[Centres[body]]);
            store[Velocities[body]] = Vec3<T>.Select(isFirst, inverseMass * momentum, store[Velocities[body]]);
            store[Leaders[body]] = T.Select(T.Equal(store[Leaders[body]], second), first, store[Leaders[body]]);
        }
    }
}
