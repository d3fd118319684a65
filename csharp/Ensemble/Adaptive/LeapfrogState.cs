using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// Where a store holds one state of the <see cref="LogLeapfrog{TForce}"/>, or a tangent or a change of such a state.
/// </summary>
/// <remarks>
/// A state has no positions. It holds each pair's separation instead, so a close pair keeps its digits wherever it is.
/// </remarks>
internal readonly struct LeapfrogState(StoreLayout layout, int bodies)
{
    /// <summary>The time since the start of the present step.</summary>
    public readonly NumberField Time = layout.Number();

    /// <summary>B, the binding energy.</summary>
    public readonly NumberField Binding = layout.Number();

    public readonly VectorList Velocities = layout.Vectors(bodies);

    /// <summary>For each pair, the vector from its earlier body to its later one.</summary>
    public readonly VectorList Separations = layout.Vectors(PairIndex.Count(bodies));

    /// <summary>All the fields as one list, with the time first.</summary>
    public NumberList Numbers
    {
        [MethodImpl(AggressiveInlining)]
        get => new(Time.Index);
    }

    public static int LengthFor(int bodies) => 2 + (3 * (bodies + PairIndex.Count(bodies)));

    /// <summary>The velocity of body j relative to body i.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<T> RelativeVelocity<T, TStore>(TStore store, int i, int j)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T> => store[Velocities[j]] - store[Velocities[i]];
}

/// <summary>
/// A state, and its tangent if the run measures MEGNO. The tangent follows the state at once, so that one loop over
/// <see cref="Numbers"/> can treat both alike.
/// </summary>
internal readonly struct StateAndTangent(StoreLayout layout, int bodies, bool hasTangent)
{
    public readonly LeapfrogState Orbit = new(layout, bodies);
    public readonly LeapfrogState Tangent = hasTangent ? new(layout, bodies) : default;

    /// <summary>How many numbers the state has alone, and how many together with its tangent.</summary>
    public readonly int OrbitLength = LeapfrogState.LengthFor(bodies),
        Length = LeapfrogState.LengthFor(bodies) * (hasTangent ? 2 : 1);

    public NumberList Numbers
    {
        [MethodImpl(AggressiveInlining)]
        get => Orbit.Numbers;
    }

    public bool HasTangent
    {
        [MethodImpl(AggressiveInlining)]
        get => Length > OrbitLength;
    }
}
