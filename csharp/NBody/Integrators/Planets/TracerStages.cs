using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// The drifts and kicks of a few vectors of tracers, on one thread, with a tracer in each lane. Tracers pull nothing.
/// So they go through all stages after the planets have done so, and read the planets' history.
/// </summary>
internal sealed unsafe class TracerStages<T>
    where T : unmanaged, ILanes<T>
{
    // This many vectors of tracers stay in the first cache, beside the planets' history.
    private const int MostVectors = 8;

    private readonly PlanetarySystem system;
    private readonly EncounterLog encounters;
    private readonly OrbitLanes<T> orbits;

    public TracerStages(Arena arena, PlanetarySystem system, EncounterLog encounters)
    {
        this.system = system;
        this.encounters = encounters;
        orbits = new(arena, system.Particles, MostVectors);
        new Span<T>(orbits.CentralMasses, MostVectors).Fill(T.Broadcast(system.StarMass));
    }

    /// <summary>How many tracers one call can take.</summary>
    public static int MostTracers => MostVectors * T.Count;

    /// <summary>Takes some tracers of a state through some stages.</summary>
    /// <param name="state">The state to change.</param>
    /// <param name="firstSlot">The slot of the first of these tracers.</param>
    /// <param name="count">The number of these tracers.</param>
    /// <param name="stages">The drifts and kicks.</param>
    /// <param name="history">The planets' vectors at each kick, one stage after another.</param>
    public void Run(MapState state, int firstSlot, int count, ReadOnlySpan<MapStage> stages, PlanetsAtKick<T>* history)
    {
        orbits.Load(state, count, tracer => firstSlot + tracer);
        Move(stages, history, firstSlot);
        orbits.Unload(state, count, tracer => firstSlot + tracer);
    }

    [MethodImpl(AggressiveOptimization)]
    private void Move(ReadOnlySpan<MapStage> stages, PlanetsAtKick<T>* atKick, int firstSlot)
    {
        int vectorsPerStage = (system.Slots.Length + T.Count - 1) / T.Count;
        KeplerArc<T> one = default, other = default;
        for (int stage = 0; stage < stages.Length; stage++, atKick += vectorsPerStage)
        {
            orbits.Drift(stages[stage].Drift, ref one, ref other);
            if (stages[stage].Kick != 0)
            {
                KickTracers(atKick, stages[stage].Kick, stage, firstSlot);
            }
        }
    }

    /// <summary>
    /// Their coordinates are relative to the star, so the planets' pull on the star is taken from theirs.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void KickTracers(PlanetsAtKick<T>* atKick, double kick, int stage, int firstSlot)
    {
        double* masses = system.Masses.Pointer;
        int planets = system.Slots.Length;
        T dt = T.Broadcast(kick), leastTurn = T.Broadcast(encounters.LeastTurn);
        Vec3<T> indirect = default;
        for (int planet = 0; planet < planets; planet++)
        {
            PlanetsAtKick<T>* source = PlanetsAtKick<T>.Holding(atKick, planet);
            Vec3<T> pull = OrbitLanes<T>.Splat(&source->PullOnStar, PlanetsAtKick<T>.LaneOf(planet));
            indirect -= T.Broadcast(masses[planet]) * pull;
        }

        Vec3<T>* positions = orbits.Positions, velocities = orbits.Velocities;
        for (int vector = 0; vector < orbits.Vectors; vector++)
        {
            Vec3<T> sum = indirect, x = positions[vector], v = velocities[vector];
            T counted = default, met = default;
            for (int planet = 0; planet < planets; planet++)
            {
                counted += 1;
                PlanetsAtKick<T>* source = PlanetsAtKick<T>.Holding(atKick, planet);
                int lane = PlanetsAtKick<T>.LaneOf(planet);
                Vec3<T> d = OrbitLanes<T>.Splat(&source->Position, lane) - x;
                Vec3<T> velocity = OrbitLanes<T>.Splat(&source->Velocity, lane) - v;
                T mass = T.Broadcast(masses[planet]);
                sum = PlanetsAtKick<T>.AddPull(
                    sum, d, velocity, mass, softening2: default, dt * dt, leastTurn, counted, ref met);
            }

            velocities[vector] = Vec3<T>.MulAdd(dt, sum, v);
            if ((met > 0).Any)
            {
                KickedLanes lanes = new(stage, kick, firstSlot + (vector * T.Count), ArePlanets: false);
                encounters.Report(met, x, v, atKick, lanes);
            }
        }
    }
}
