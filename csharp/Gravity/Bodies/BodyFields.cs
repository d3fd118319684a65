using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>Where a store holds the bodies of a small system. The frame may be any inertial one.</summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct BodyFields(NumberList masses, VectorList positions, VectorList velocities)
{
    public readonly NumberList Masses = masses;
    public readonly VectorList Positions = positions, Velocities = velocities;
}
