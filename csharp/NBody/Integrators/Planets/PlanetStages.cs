using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// The drifts and kicks of the planets, with a planet in each lane. A kick has three passes: it places the planets
/// relative to the star, sums their pulls on each other, and converts those to Jacobi coordinates.
/// </summary>
/// <remarks>
/// A Jacobi coordinate involves only the planets inside a given one. Each lane holds another planet, so every pass goes
/// over all planets, and a mask picks the inner ones for each lane.
/// </remarks>
internal sealed unsafe class PlanetStages<T>
    where T : unmanaged, ILanes<T>
{
    // From the first number of planets on, their pulls are worth sharing among threads, in tasks of the second number
    // of vectors. Below it, waking the threads three times in each kick costs more than it gains.
    private const int FewestPlanetsToShare = 192, VectorsPerTask = 4;

    private readonly Team team;
    private readonly PlanetarySystem system;
    private readonly EncounterLog encounters;
    private readonly OrbitLanes<T> orbits;
    private readonly int planets;

    // For each planet, these are its own number, and one over the mass of the star and the planets inside it.
    private readonly T* numbers, overInnerMasses;

    public PlanetStages(Workspace workspace, PlanetarySystem system, EncounterLog encounters)
    {
        team = workspace.Team;
        this.system = system;
        this.encounters = encounters;
        planets = system.Slots.Length;
        Vectors = (planets + T.Count - 1) / T.Count;
        orbits = new(workspace.Arena, system.Particles, Vectors);
        numbers = workspace.Arena.Alloc<T>(Vectors);
        overInnerMasses = workspace.Arena.Alloc<T>(Vectors);
        for (int lane = 0; lane < Vectors * T.Count; lane++)
        {
            int planet = Math.Min(lane, planets - 1);
            double innerMass = planet == 0 ? system.StarMass : system.InteriorMasses[planet - 1];
            OrbitLanes<T>.Of(numbers, lane) = planet;
            OrbitLanes<T>.Of(overInnerMasses, lane) = 1 / innerMass;
            OrbitLanes<T>.Of(orbits.CentralMasses, lane) = system.InteriorMasses[planet];
        }
    }

    /// <summary>How many vectors the planets fill.</summary>
    public int Vectors { get; }

    /// <summary>Takes the planets of a state through some stages.</summary>
    /// <param name="state">The state to change.</param>
    /// <param name="stages">The drifts and kicks.</param>
    /// <param name="history">Receives the planets' vectors at each kick, one stage after another.</param>
    /// <param name="keepsHistory">
    /// If this is false, every kick uses the first stage's place, which stays in the cache.
    /// </param>
    public void Run(MapState state, ReadOnlySpan<MapStage> stages, PlanetsAtKick<T>* history, bool keepsHistory)
    {
        orbits.Load(state, planets, SlotOf);
        Move(stages, history, keepsHistory ? Vectors : 0);
        orbits.Unload(state, planets, SlotOf);
    }

    private int SlotOf(int planet) => system.Slots[planet];

    [MethodImpl(AggressiveOptimization)]
    private void Move(ReadOnlySpan<MapStage> stages, PlanetsAtKick<T>* atKick, int vectorsPerStage)
    {
        KeplerArc<T> one = default, other = default;
        for (int stage = 0; stage < stages.Length; stage++, atKick += vectorsPerStage)
        {
            orbits.Drift(stages[stage].Drift, ref one, ref other);
            double dt = stages[stage].Kick;
            if (dt != 0 && planets >= FewestPlanetsToShare)
            {
                KickOnAllThreads(atKick, dt, stage);
            }
            else if (dt != 0)
            {
                Place(atKick, 0, Vectors);
                SumPulls(atKick, 0, Vectors, dt, stage);
                Kick(atKick, 0, Vectors, dt);
            }
        }
    }

    private void KickOnAllThreads(PlanetsAtKick<T>* atKick, double dt, int stage)
    {
        team.ForBlocks(Vectors, VectorsPerTask, (first, end) => Place(atKick, first, end));
        team.ForBlocks(Vectors, VectorsPerTask, (first, end) => SumPulls(atKick, first, end, dt, stage));
        team.ForBlocks(Vectors, VectorsPerTask, (first, end) => Kick(atKick, first, end, dt));
    }

    /// <summary>
    /// Converts the positions of some vectors of planets from Jacobi's to those relative to the star.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void Place(PlanetsAtKick<T>* atKick, int first, int end)
    {
        double* shares = system.Shares.Pointer;
        Vec3<T>* jacobi = orbits.Positions;
        for (int vector = first; vector < end; vector++)
        {
            JacobiChain<T> chain = default;
            int outermost = Math.Min(planets, (vector + 1) * T.Count) - 1;
            for (int planet = 0; planet < outermost; planet++)
            {
                T share = T.Select(numbers[vector] > T.FromInteger(planet), T.Broadcast(shares[planet]), default);
                int lane = PlanetsAtKick<T>.LaneOf(planet);
                chain.Pass(OrbitLanes<T>.Splat(jacobi + ((uint)planet / T.Count), lane), share);
            }

            Vec3<T> x = jacobi[vector] + chain.Centre;
            atKick[vector].Position = x;
            atKick[vector].Velocity = orbits.Velocities[vector];
            atKick[vector].PullOnStar = T.InverseCubeOf(x.LengthSquared) * x;
        }
    }

    /// <summary>Sums the pulls of all planets on some vectors of them, and reports any close encounter.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void SumPulls(PlanetsAtKick<T>* atKick, int first, int end, double dt, int stage)
    {
        double* masses = system.Masses.Pointer;
        T dt2 = T.Broadcast(dt * dt), leastTurn = T.Broadcast(encounters.LeastTurn);
        for (int vector = first; vector < end; vector++)
        {
            Vec3<T> sum = default, x = atKick[vector].Position, v = atKick[vector].Velocity;
            T own = numbers[vector], counted = default, met = default;
            for (int planet = 0; planet < planets; planet++)
            {
                Mask<T> isSelf = T.Equal(own, counted);
                T softening2 = T.Select(isSelf, T.Broadcast(PairLaw.Self), default);
                T mass = T.Select(isSelf, default, T.Broadcast(masses[planet]));
                counted += 1;
                PlanetsAtKick<T>* source = PlanetsAtKick<T>.Holding(atKick, planet);
                int lane = PlanetsAtKick<T>.LaneOf(planet);
                Vec3<T> d = OrbitLanes<T>.Splat(&source->Position, lane) - x;
                Vec3<T> velocity = OrbitLanes<T>.Splat(&source->Velocity, lane) - v;
                sum = PlanetsAtKick<T>.AddPull(sum, d, velocity, mass, softening2, dt2, leastTurn, counted, ref met);
            }

            atKick[vector].PullOfPlanets = sum;
            if ((met > 0).Any)
            {
                encounters.Report(met, x, v, atKick, new(stage, dt, vector * T.Count, ArePlanets: true));
            }
        }
    }

    /// <summary>
    /// Kicks some vectors of planets by their Jacobi accelerations, less what their drifts account for. A planet's
    /// Jacobi acceleration is its own, less that of the centre of mass of the star and the inner planets.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void Kick(PlanetsAtKick<T>* atKick, int first, int end, double dt)
    {
        double* masses = system.Masses.Pointer;
        T star = T.Broadcast(system.StarMass), time = T.Broadcast(dt);
        for (int vector = first; vector < end; vector++)
        {
            // The pulls between the star and the inner planets cancel in their centre of mass. What remains is the pull
            // of this planet and the outer ones on the star, and the pull of all planets on the inner ones.
            Vec3<T> onStar = default, onInnerPlanets = default, x = orbits.Positions[vector];
            T own = numbers[vector], counted = default;
            for (int planet = 0; planet < planets; planet++)
            {
                PlanetsAtKick<T>* source = PlanetsAtKick<T>.Holding(atKick, planet);
                int lane = PlanetsAtKick<T>.LaneOf(planet);
                T mass = T.Broadcast(masses[planet]), outerMass = T.Select(own <= counted, mass, default);
                onStar = Vec3<T>.MulAdd(outerMass, OrbitLanes<T>.Splat(&source->PullOnStar, lane), onStar);
                onInnerPlanets =
                    Vec3<T>.MulAdd(mass - outerMass, OrbitLanes<T>.Splat(&source->PullOfPlanets, lane), onInnerPlanets);
                counted += 1;
            }

            Vec3<T> takenByDrift = orbits.CentralMasses[vector] * (T.InverseCubeOf(x.LengthSquared) * x);
            Vec3<T> ofCentre = overInnerMasses[vector] * Vec3<T>.MulAdd(star, onStar, onInnerPlanets);
            Vec3<T> a = takenByDrift - (star * atKick[vector].PullOnStar) + atKick[vector].PullOfPlanets - ofCentre;
            orbits.Velocities[vector] = Vec3<T>.MulAdd(time, a, orbits.Velocities[vector]);
        }
    }
}
