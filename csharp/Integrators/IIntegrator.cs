using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>All positions, velocities or accelerations of a small system, held by value.</summary>
internal interface IVector<TVector, T>
    where TVector : unmanaged, IVector<TVector, T>
    where T : unmanaged, ILanes<T>
{
    static abstract TVector operator +(in TVector a, in TVector b);

    /// <summary>k·a + b.</summary>
    static abstract TVector MulAdd(T k, in TVector a, in TVector b);
}

/// <summary>The right-hand side of p″ = a(p).</summary>
internal interface IForce<TVector>
{
    /// <summary>velocity + a(position).</summary>
    TVector Kick(in TVector position, in TVector velocity);
}

/// <summary>
/// A fixed-step method for p″ = a(p), holding the velocity and whatever else it remembers. The unit of time is
/// one step, which saves a multiplication wherever dt would stand.
/// </summary>
internal interface IIntegrator<TVector>
{
    /// <summary>The velocity as stored.</summary>
    TVector Velocity { get; }

    void Begin<TForce>(in TVector position, in TVector velocity, ref TForce force)
        where TForce : struct, IForce<TVector>;

    void Step<TForce>(ref TVector position, ref TForce force)
        where TForce : struct, IForce<TVector>;
}
