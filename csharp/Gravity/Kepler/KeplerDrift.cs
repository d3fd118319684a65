using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// Moves several bodies of a store along their Kepler orbits, two at a time. It serves both layouts of the lanes: an
/// entry of the store may hold one body of each of several systems, or several bodies of one system.
/// </summary>
/// <param name="orbits">Each body's position and velocity relative to its central mass.</param>
/// <param name="masses">For each body, G times the mass about which it moves, its own included.</param>
/// <param name="tangents">The tangents of the orbits, which move along with them; null if there are none.</param>
internal readonly struct KeplerDrift(PhaseFields orbits, NumberList masses, PhaseFields? tangents = null)
{
    private readonly PhaseFields orbits = orbits, tangents = tangents.GetValueOrDefault();

    // This is a number because a GPU kernel cannot take a bool.
    private readonly int tangentCount = tangents is null ? 0 : 1;

    /// <summary>Moves the bodies from <paramref name="first"/> up to <paramref name="end"/>.</summary>
    /// <param name="store">Holds the bodies.</param>
    /// <param name="first">The first body to move.</param>
    /// <param name="end">The body after the last.</param>
    /// <param name="dt">The time by which they move.</param>
    /// <param name="one">Scratch. The caller keeps it, because clearing an arc for each drift would be slow.</param>
    /// <param name="other">More scratch.</param>
    [MethodImpl(AggressiveOptimization)]
    public void Advance<T, TStore>(TStore store, int first, int end, T dt, ref KeplerArc<T> one, ref KeplerArc<T> other)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        for (int body = first; body < end; body += 2)
        {
            Begin(store, body, dt, ref one);
            if (body + 1 < end)
            {
                Begin(store, body + 1, dt, ref other);
                KeplerArc<T>.Solve(ref one, ref other);
                Move(store, body + 1, ref other);
            }
            else
            {
                one.Solve();
            }

            Move(store, body, ref one);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Begin<T, TStore>(TStore store, int body, T dt, ref KeplerArc<T> arc)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T> =>
        arc.Begin(store[orbits.Positions[body]], store[orbits.Velocities[body]], store[masses[body]], dt);

    [MethodImpl(AggressiveOptimization)]
    private void Move<T, TStore>(TStore store, int body, ref KeplerArc<T> arc)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        if (tangentCount > 0)
        {
            arc.MoveTangent(store, orbits, tangents, body);
        }

        arc.Move(store, orbits.Positions[body], orbits.Velocities[body]);
    }
}
