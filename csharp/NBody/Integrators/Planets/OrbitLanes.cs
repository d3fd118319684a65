using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Some bodies of a planetary system, with one in each lane of a few vectors, in the map's coordinates. The lanes past
/// the last body repeat it, so they never hold anything that is not finite.
/// </summary>
internal sealed unsafe class OrbitLanes<T>
    where T : unmanaged, ILanes<T>
{
    private readonly HostStore<T> store;
    private readonly KeplerDrift drift;
    private readonly nint stride;

    public OrbitLanes(Arena arena, Particles particles, int mostVectors)
    {
        StoreLayout layout = new();
        PhaseFields orbits = new(layout, mostVectors);
        NumberList masses = layout.Numbers(mostVectors);
        T* numbers = arena.Alloc<T>(layout.Length);
        store = new(numbers);
        drift = new(orbits, masses);
        stride = particles.Stride;
        Positions = (Vec3<T>*)(numbers + orbits.Positions.First);
        Velocities = (Vec3<T>*)(numbers + orbits.Velocities.First);
        CentralMasses = numbers + masses.First;
    }

    public Vec3<T>* Positions { get; }

    public Vec3<T>* Velocities { get; }

    /// <summary>For each body, G times the mass about which it drifts.</summary>
    public T* CentralMasses { get; }

    /// <summary>How many vectors hold bodies now.</summary>
    public int Vectors { get; private set; }

    /// <summary>The number of one body in an array of lanes.</summary>
    [MethodImpl(AggressiveInlining)]
    public static ref double Of(T* lanes, int body) => ref ((double*)lanes)[body];

    /// <summary>The three-vector in one lane, copied into all lanes.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> Splat(Vec3<T>* lanes, int lane)
    {
        double* x = (double*)lanes + lane;
        return new(T.Broadcast(*x), T.Broadcast(x[T.Count]), T.Broadcast(x[2 * T.Count]));
    }

    /// <summary>Takes up so many bodies from a state, given the slot of each.</summary>
    public void Load(MapState state, int count, Func<int, int> slotOf)
    {
        Vectors = (count + T.Count - 1) / T.Count;
        VectorPlanes positions = new(state.Positions.Data, stride), velocities = new(state.Velocities.Data, stride);
        for (int body = 0; body < Vectors * T.Count; body++)
        {
            int slot = slotOf(Math.Min(body, count - 1));
            LanesOf(Positions, body).Store(body % T.Count, positions[slot]);
            LanesOf(Velocities, body).Store(body % T.Count, velocities[slot]);
        }
    }

    /// <summary>Writes the same bodies back.</summary>
    public void Unload(MapState state, int count, Func<int, int> slotOf)
    {
        VectorPlanes positions = new(state.Positions.Data, stride), velocities = new(state.Velocities.Data, stride);
        for (int body = 0; body < count; body++)
        {
            int slot = slotOf(body);
            positions[slot] = LanesOf(Positions, body)[body % T.Count];
            velocities[slot] = LanesOf(Velocities, body)[body % T.Count];
        }
    }

    /// <summary>Moves all bodies along their Kepler orbits. The two arcs are scratch.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Drift(double dt, ref KeplerArc<T> one, ref KeplerArc<T> other)
    {
        if (dt != 0)
        {
            drift.Advance(store, 0, Vectors, T.Broadcast(dt), ref one, ref other);
        }
    }

    /// <summary>The vector that holds a body is itself three short planes, of x, y and z.</summary>
    private static VectorPlanes LanesOf(Vec3<T>* vectors, int body) =>
        new((double*)(vectors + (body / T.Count)), T.Count);
}
