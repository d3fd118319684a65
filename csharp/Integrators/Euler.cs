using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>The explicit Euler method: both right-hand sides come from the old state. First order.</summary>
internal struct Euler<TVector, T> : IIntegrator<TVector>
    where TVector : unmanaged, IVector<TVector, T>
    where T : unmanaged, ILanes<T>
{
    private TVector velocity;

    public readonly TVector Velocity => velocity;

    public void Begin<TForce>(in TVector position, in TVector velocity, ref TForce force)
        where TForce : struct, IForce<TVector> => this.velocity = velocity;

    [MethodImpl(AggressiveInlining)]
    public void Step<TForce>(ref TVector position, ref TForce force)
        where TForce : struct, IForce<TVector>
    {
        TVector kicked = force.Kick(position, velocity);
        position += velocity;
        velocity = kicked;
    }
}
