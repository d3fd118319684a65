using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// Where a store holds a position and a velocity for each of some bodies. The velocities follow the positions at once,
/// so all of them can also be taken as one list of <see cref="Numbers"/>.
/// </summary>
internal readonly struct PhaseFields(StoreLayout layout, int bodies)
{
    public readonly VectorList Positions = layout.Vectors(bodies), Velocities = layout.Vectors(bodies);

    public NumberList Numbers => Positions.Components;
}
