using Motes.Lanes;

namespace Motes.Integrators;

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
    /// The square of the angular frequency at the pericentre of a Kepler orbit about a mass of G·m = μ; 0 unless the
    /// body gets there within the duration.
    /// </summary>
    public static double PericentreFrequency2(
        double mu, Vec3<Scalar64> r, Vec3<Scalar64> v, double softening2, double duration)
    {
        (double distance, double speed2) = (Math.Sqrt(r.LengthSquared.Value), v.LengthSquared.Value);
        double radial = Vec3<Scalar64>.Dot(r, v).Value * Math.Sign(duration), overAxis = (2 / distance) - (speed2 / mu);
        double latus = Math.Max((distance * distance * speed2) - (radial * radial), 0) / mu;
        double eccentricity = Math.Sqrt(Math.Max(1 - (latus * overAxis), 0)), pericentre = latus / (1 + eccentricity);

        // A body that falls inward is there no later than at its present radial speed, or than from rest.
        double period = overAxis > 0 ? Math.Tau / Math.Sqrt(mu * Math.Pow(overAxis, 3)) : double.PositiveInfinity;
        double latest = radial > 0 ? period : Math.Min(period / 2, distance * distance / Math.Abs(radial));
        return latest < Math.Abs(duration) && eccentricity < StraightFlight
            ? Math.Min(mu * (1 + eccentricity) / Math.Pow((pericentre * pericentre) + softening2, 1.5), double.MaxValue)
            : 0;
    }

    public static string PericentreWarning(double dt, int body, double frequency2) =>
        Invariant($"dt = {dt:G3} is too long for body {body}, which would swing through its pericentre in about ") +
        Invariant($"{Math.PI / Math.Sqrt(frequency2):G3}; {Advice}");

    public static string Warning(double dt, int body, double frequency2) =>
        Invariant($"dt = {dt:G3} is too long for body {body}, whose orbit at the start would take about ") +
        Invariant($"{Math.Tau / Math.Sqrt(frequency2):G3}; {Advice}");
}
