using Motes.Compute;
using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// The coordinates of Wisdom and Holman's map: Jacobi's for the planets, the inner ones first, and those about the
/// first body for the tracers. Masses include G.
/// </summary>
internal sealed unsafe class PlanetarySystem
{
    // Of an orbit's period, and of the first body's mass.
    private const double LongestStep = 0.1, HeaviestPlanets = 0.1;

    public PlanetarySystem(Arena arena, Particles particles, double* positions, double* velocities)
    {
        Particles = particles;
        int planets = particles.Sources - 1;
        (Chain, Masses) = (arena.AllocArray<int>(planets), arena.AllocArray<double>(planets));
        (Shares, Totals) = (arena.AllocArray<double>(planets), arena.AllocArray<double>(planets + 1));
        Totals[0] = particles.ScaledG * particles.Masses[0];
        int i = 0;
        foreach (int slot in Enumerable.Range(1, planets).OrderBy(slot => SizeOf(slot, positions, velocities)))
        {
            (Chain[i], Masses[i]) = (slot, particles.ScaledG * particles.Masses[slot]);
            Totals[i + 1] = Totals[i] + Masses[i];
            Shares[i] = Masses[i] / Totals[++i];
        }
    }

    public Particles Particles { get; }

    /// <summary>The planets' slots.</summary>
    public ArenaArray<int> Chain { get; }

    /// <summary>In the chain's order.</summary>
    public ArenaArray<double> Masses { get; }

    /// <summary>Each planet's share in the mass out to it.</summary>
    public ArenaArray<double> Shares { get; }

    /// <summary>The mass within each planet, and last that of all.</summary>
    public ArenaArray<double> Totals { get; }

    /// <summary>
    /// Writes positions or velocities in these coordinates, but for slot 0. Returns the centre of mass's.
    /// </summary>
    public Vector FromInertial(double* inertial, double* own)
    {
        Vector star = Particles.At(inertial, 0), centre = default;
        for (int i = 0; i < Chain.Length; i++)
        {
            Vector relative = Particles.At(inertial, Chain[i]) - star - centre;
            Particles.Set(own, Chain[i], relative);
            centre += Shares[i] * relative;
        }

        for (int slot = Particles.Sources; slot < Particles.Count; slot++)
        {
            Particles.Set(own, slot, Particles.At(inertial, slot) - star);
        }

        return star + centre;
    }

    /// <summary>The reverse.</summary>
    public void ToInertial(double* own, Vector centre, double* inertial)
    {
        for (int i = Chain.Length - 1; i >= 0; i--)
        {
            centre -= Shares[i] * Particles.At(own, Chain[i]);
            Particles.Set(inertial, Chain[i], centre + Particles.At(own, Chain[i]));
        }

        Particles.Set(inertial, 0, centre);
        for (int slot = Particles.Sources; slot < Particles.Count; slot++)
        {
            Particles.Set(inertial, slot, centre + Particles.At(own, slot));
        }
    }

    /// <summary>
    /// Why the map does not suit an inertial state, if it does not. Two masses alone it follows exactly.
    /// </summary>
    public string? Warning(double* positions, double* velocities, double dt, double duration, bool hasRadii)
    {
        if (Particles.Sources == 1 || Particles.Count == 2)
        {
            return Enumerable.Range(1, hasRadii ? 0 : Particles.Count - 1)
                .Select(slot => Plunge(slot, positions, velocities, dt, duration)).OfType<string>().FirstOrDefault();
        }

        if (Totals[Chain.Length] > (1 + HeaviestPlanets) * Totals[0])
        {
            return "'wisdom_holman' needs a dominant first body, but the others have " +
                Invariant($"{(Totals[Chain.Length] / Totals[0]) - 1:G3} times its mass; put the star first, or use ") +
                "integrator='adaptive' or 'hermite'";
        }

        for (int slot = 1; slot < Particles.Count; slot++)
        {
            double period = Math.Tau * Math.Sqrt(Math.Pow(SizeOf(slot, positions, velocities), 3) / Totals[0]);
            double frequency2 = StepLength.PericentreFrequency2(
                Totals[0], Relative(positions, slot), Relative(velocities, slot), 0, duration);
            if (Math.Abs(dt) > LongestStep * period)
            {
                return Invariant($"dt = {dt:G3} is too long for body {Particles.NumberOf(slot)}, whose orbit takes ") +
                    Invariant($"{period:G3}; use a twentieth of the shortest period or less");
            }

            if (frequency2 * dt * dt > 4)
            {
                return StepLength.PericentreWarning(dt, Particles.NumberOf(slot), frequency2);
            }
        }

        return null;
    }

    /// <summary>
    /// Universal variables lose digits in a step through the pericentre of a fast, nearly radial orbit.
    /// </summary>
    private string? Plunge(int slot, double* positions, double* velocities, double dt, double duration)
    {
        (Vector x, Vector v) = (Relative(positions, slot), Relative(velocities, slot));
        double speed2 = v.LengthSquared.Value, closest = -Vector.Dot(x, v).Value / speed2;
        double miss = Math.Sqrt((x + (closest * v)).LengthSquared.Value) + (Totals[Chain.Length] / speed2);
        return closest / duration is > 0 and < 1 &&
            Math.Min(Math.Abs(dt), Math.Abs(closest)) * Math.Sqrt(speed2) > 3e3 * miss
            ? Invariant($"dt = {dt:G3} is too long for the fast pass of body {Particles.NumberOf(slot)}; ") +
                StepLength.Advice
            : null;
    }

    private Vector Relative(double* planes, int slot) => Particles.At(planes, slot) - Particles.At(planes, 0);

    /// <summary>The semi-major axis; huge and growing with the distance, for a body that is not bound.</summary>
    private double SizeOf(int slot, double* positions, double* velocities)
    {
        double distance = Math.Sqrt(Relative(positions, slot).LengthSquared.Value);
        double mass = Totals[0] + (Particles.ScaledG * Particles.Masses[slot]);
        double binding = (2 / distance) - (Relative(velocities, slot).LengthSquared.Value / mass);
        return binding > 0 ? 1 / binding : 1e50 * distance;
    }
}
