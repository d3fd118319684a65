using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>Whether a fixed step can follow an orbit. The energy of the whole hardly tells of a light body's.</summary>
internal static class StepLength
{
    /// <summary>With this share of all mass, a body makes the others' orbits nearly Kepler's.</summary>
    public const double DominantShare = 0.9;

    // Beyond this eccentricity a pass turns a body too little to matter.
    private const double StraightFlight = 1e6;

    public const string Advice = "use integrator='adaptive' or a smaller dt";

    /// <summary>Longer than an eighth of the period, given the square of the orbit's angular frequency.</summary>
    public static bool IsTooLong(double dt, double frequency2) => frequency2 * dt * dt > Math.PI * Math.PI / 16;

    /// <summary>
    /// The square of the angular frequency at the pericentre of an orbit. It is 0 unless the body gets there
    /// within the duration.
    /// </summary>
    public static double PericentreFrequency2(KeplerOrbit orbit, double softening2, double duration)
    {
        double distance = orbit.Distance;
        double rising = Vec3<Scalar64>.Dot(orbit.Position, orbit.Velocity).Value * Math.Sign(duration);
        double angularMomentum2 = (distance * distance * orbit.Velocity.LengthSquared.Value) - (rising * rising);
        double latus = Math.Max(angularMomentum2, 0) / orbit.Mu;
        double eccentricity = Math.Sqrt(Math.Max(1 - (latus * orbit.InverseAxis), 0));
        double pericentre = latus / (1 + eccentricity);

        // A body that falls inward is there no later than at its present radial speed, or than from rest.
        double latest = rising > 0 ? orbit.Period : Math.Min(orbit.Period / 2, distance * distance / Math.Abs(rising));
        if (!(latest < Math.Abs(duration) && eccentricity < StraightFlight))
        {
            return 0;
        }

        double frequency2 = orbit.Mu * (1 + eccentricity) / Math.Pow((pericentre * pericentre) + softening2, 1.5);
        return Math.Min(frequency2, double.MaxValue);
    }

    public static string PericentreWarning(double dt, int body, double frequency2) =>
        Invariant($"dt = {dt:G3} is too long for body {body}, which would swing through its pericentre in about ") +
        Invariant($"{Math.PI / Math.Sqrt(frequency2):G3}; {Advice}");

    public static string Warning(double dt, int body, double frequency2) =>
        Invariant($"dt = {dt:G3} is too long for body {body}, whose orbit at the start would take about ") +
        Invariant($"{Math.Tau / Math.Sqrt(frequency2):G3}; {Advice}");
}
