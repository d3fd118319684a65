using Motes.Gravity;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>Judges from a system's first state whether the Wisdom-Holman map can follow it with a given step.</summary>
internal static class MapSuitability
{
    // A step may turn a body by at most this angle at its pericentre, in radians.
    private const double MostTurnAtPericentre = 2;

    // Universal variables lose digits in a step through the pericentre of a fast, nearly radial orbit. That shows once
    // the way of one step is this many times the distance at which the body passes.
    private const double MostWayOverMiss = 3e3;

    /// <summary>Why the map does not suit the system, or null if it does.</summary>
    public static string? Warning(PlanetarySystem system, MovingBodies bodies, double dt, double duration)
    {
        Particles particles = bodies.Particles;
        IEnumerable<int> orbiting = Enumerable.Range(1, particles.Count - 1);

        // About a lone mass, and for two bodies alone, the map is exact. A body with a radius never gets through a
        // plunge.
        if (particles.Sources == 1 || particles.Count == 2)
        {
            return bodies.Contacts is null ? FirstOf(orbiting, PlungeWarning) : null;
        }

        double planetsMass = system.TotalMass - system.StarMass;
        if (!WisdomHolmanRules.HasDominantStar(system.StarMass, planetsMass))
        {
            return "'wisdom_holman' needs a dominant first body, but the others have " +
                Invariant($"{planetsMass / system.StarMass:G3} times its mass; put the star first, or use ") +
                "integrator='adaptive' or 'hermite'";
        }

        return FirstOf(orbiting, StepWarning);

        string? StepWarning(int slot)
        {
            KeplerOrbit orbit = PlanetarySystem.OrbitAboutStar(bodies, slot);
            if (WisdomHolmanRules.IsStepTooLong(dt, orbit))
            {
                return Invariant($"dt = {dt:G3} is too long for body {particles.NumberOf(slot)}, whose orbit takes ") +
                    Invariant($"{orbit.Period:G3}; use a twentieth of the shortest period or less");
            }

            double frequency2 = StepLength.PericentreFrequency2(orbit, softening2: 0, duration);
            bool isTooQuick = frequency2 * dt * dt > MostTurnAtPericentre * MostTurnAtPericentre;
            return isTooQuick ? StepLength.PericentreWarning(dt, particles.NumberOf(slot), frequency2) : null;
        }

        string? PlungeWarning(int slot) => Plunges(PlanetarySystem.OrbitAboutStar(bodies, slot), dt, duration)
            ? Invariant($"dt = {dt:G3} is too long for the fast pass of body {particles.NumberOf(slot)}; ") +
                StepLength.Advice
            : null;
    }

    private static string? FirstOf(IEnumerable<int> slots, Func<int, string?> warning) =>
        slots.Select(warning).FirstOrDefault(text => text is not null);

    /// <summary>It takes the path as straight, and adds the distance at which gravity would bend it.</summary>
    private static bool Plunges(KeplerOrbit orbit, double dt, double duration)
    {
        double speed2 = orbit.Velocity.LengthSquared.Value;
        double timeOfPass = -Vector.Dot(orbit.Position, orbit.Velocity).Value / speed2;
        Vector closest = orbit.Position + (timeOfPass * orbit.Velocity);
        double miss = Math.Sqrt(closest.LengthSquared.Value) + (orbit.Mu / speed2);
        double way = Math.Min(Math.Abs(dt), Math.Abs(timeOfPass)) * Math.Sqrt(speed2);
        return timeOfPass / duration is > 0 and < 1 && way > MostWayOverMiss * miss;
    }
}
