using Motes.Accuracy;
using Motes.Gravity;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// Keeps the most severe close encounter that any thread reports, for the check of accuracy to probe. The kernels
/// report each body that is nearer to a planet, at a kick, than the way of one step.
/// </summary>
internal sealed unsafe class EncounterLog(PlanetarySystem system)
{
    // A body may pass far closer between two kicks than it is at either. So it is reported even if the angle by which
    // it would be turned at its present distance is only this share of the least severity that matters.
    private const double LeastShareOfSeverity = 1e-2;

    // A straight path misses the planet by at least this share of the distance, since the star's tide bends the true
    // one.
    private const double LeastShareOfDistance = 1e-3;

    private readonly Lock guard = new();

    /// <summary>
    /// Its step is the number of the stage in which it was seen. Its severity is zero if there is none.
    /// </summary>
    public CloseEncounter Worst { get; set; }

    /// <summary>An encounter of less severity is of no interest. At first none is.</summary>
    public double LeastSeverity { get; set; } = double.PositiveInfinity;

    /// <summary>The kernels report no body that a planet turns by less than this angle.</summary>
    public double LeastTurn => LeastShareOfSeverity * LeastSeverity;

    /// <param name="met">
    /// For each lane, the number of the planet that its body has met, counted from 1; or else 0.
    /// </param>
    /// <param name="positions">The bodies' positions relative to the star.</param>
    /// <param name="velocities">Their velocities.</param>
    /// <param name="planets">All planets at this kick.</param>
    /// <param name="kick">The kick's stage and length, and which bodies the lanes hold.</param>
    [MethodImpl(NoInlining)]
    public void Report<T>(T met, Vec3<T> positions, Vec3<T> velocities, PlanetsAtKick<T>* planets, KickedLanes kick)
        where T : unmanaged, ILanes<T>
    {
        int bodies = kick.ArePlanets ? system.Slots.Length : system.Particles.Count;
        for (int lane = 0; lane < Math.Min(T.Count, bodies - kick.First); lane++)
        {
            int planet = (int)((double*)&met)[lane] - 1;
            if (planet < 0)
            {
                continue;
            }

            PlanetsAtKick<T>* source = PlanetsAtKick<T>.Holding(planets, planet);
            Vector place = InLane(&source->Position, PlanetsAtKick<T>.LaneOf(planet));
            Vector offset = InLane(&positions, lane) - place;
            Vector velocity = InLane(&velocities, lane) - InLane(&source->Velocity, PlanetsAtKick<T>.LaneOf(planet));
            if (WisdomHolmanRules.IsAtPlanet(offset.Length(), place.Length()))
            {
                int other = kick.ArePlanets ? system.Slots[kick.First + lane] : kick.First + lane;
                double severity = SeverityOf(offset, velocity, system.Masses[planet], kick.Dt);
                Keep(new(severity, kick.Stage, system.Slots[planet], other));
            }
        }
    }

    private static Vector InLane<T>(Vec3<T>* vectors, int lane)
        where T : unmanaged, ILanes<T> =>
        new(((double*)&vectors->X)[lane], ((double*)&vectors->Y)[lane], ((double*)&vectors->Z)[lane]);

    private static double SeverityOf(Vector offset, Vector velocity, double mass, double dt)
    {
        double distance = offset.Length();
        double speed2 = velocity.LengthSquared.Value + (mass / distance);
        double timeOfPass = -Vector.Dot(offset, velocity).Value / speed2;
        double miss = Math.Max((offset + (timeOfPass * velocity)).Length(), LeastShareOfDistance * distance);
        return Pass.SeverityOf(mass / (miss * speed2), Math.Abs(dt) * Math.Sqrt(speed2) / miss);
    }

    private void Keep(CloseEncounter encounter)
    {
        if (encounter.Severity > LeastSeverity)
        {
            lock (guard)
            {
                Worst = Worst.OrWorse(encounter);
            }
        }
    }
}

/// <summary>One kick of one vector of bodies.</summary>
/// <param name="Stage">The number of the stage.</param>
/// <param name="Dt">The length of the kick.</param>
/// <param name="First">The first lane's body: its number if it is a planet, or its slot if it is a tracer.</param>
/// <param name="ArePlanets">Whether the lanes hold planets.</param>
internal readonly record struct KickedLanes(int Stage, double Dt, int First, bool ArePlanets);
