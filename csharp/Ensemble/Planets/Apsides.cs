using Motes.Gravity;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>The nearest and the farthest point of a bound Kepler orbit.</summary>
internal readonly struct Apsides
{
    public Apsides(KeplerOrbit orbit)
    {
        Period = orbit.Period;
        Axis = 1 / orbit.InverseAxis;
        AngularMomentum = orbit.Position.Cross(orbit.Velocity);
        double latusRectum = AngularMomentum.LengthSquared.Value / orbit.Mu;
        double eccentricity = Math.Sqrt(Math.Max(1 - (latusRectum * orbit.InverseAxis), 0));
        Pericentre = latusRectum / (1 + eccentricity);
        Apocentre = (1 + eccentricity) * Axis;

        // This form of q/v is also right for a radial orbit, whose speed at the pericentre is infinite.
        PericentreTime = Math.Sqrt(Pericentre * Pericentre * Pericentre / (orbit.Mu * (1 + eccentricity)));
    }

    /// <summary>The period. It is infinite if the orbit is not bound, and the rest then means nothing.</summary>
    public double Period { get; }

    /// <summary>The semi-major axis.</summary>
    public double Axis { get; }

    /// <summary>The angular momentum of a unit mass. At either apsis, it is the distance times the speed.</summary>
    public Vector AngularMomentum { get; }

    public double Pericentre { get; }

    public double Apocentre { get; }

    /// <summary>The distance over the speed at the pericentre.</summary>
    public double PericentreTime { get; }
}
