using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>The osculating orbit of one body about another, for the host's checks and choices.</summary>
/// <param name="Mu">G times the mass of the two bodies.</param>
/// <param name="Position">The position of the body relative to the other.</param>
/// <param name="Velocity">The velocity of the body relative to the other.</param>
internal readonly record struct KeplerOrbit(double Mu, Vec3<Scalar64> Position, Vec3<Scalar64> Velocity)
{
    // This makes an orbit that is not bound larger than any bound one, and its period is still a finite number.
    private const double UnboundSize = 1e50;

    public double Distance => Math.Sqrt(Position.LengthSquared.Value);

    /// <summary>One over the semi-major axis. It is above zero for a bound orbit.</summary>
    public double InverseAxis => (2 / Distance) - (Velocity.LengthSquared.Value / Mu);

    /// <summary>The period, which is infinite for an orbit that is not bound.</summary>
    public double Period =>
        InverseAxis > 0 ? Math.Tau / Math.Sqrt(Mu * Math.Pow(InverseAxis, 3)) : double.PositiveInfinity;

    /// <summary>
    /// A size by which to sort orbits from the inside out. It is the semi-major axis of a bound orbit. Orbits that are
    /// not bound come after all those, in the order of their distances.
    /// </summary>
    public double Size => InverseAxis > 0 ? 1 / InverseAxis : UnboundSize * Distance;
}
