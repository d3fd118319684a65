using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// The coordinates of the Wisdom-Holman map. The first body is the star. The other bodies with mass are the planets,
/// which have Jacobi coordinates, from the innermost orbit outwards. The massless bodies are the tracers, whose
/// coordinates are relative to the star. Every mass here includes the factor G.
/// </summary>
/// <remarks>
/// In an array of these coordinates each body keeps its own slot. The star needs none, so slot 0 is not used.
/// </remarks>
internal sealed unsafe class PlanetarySystem
{
    private readonly double startTime;

    // These are the position of the centre of mass at the start, and its velocity.
    private Vector centre, centreVelocity;

    public PlanetarySystem(Arena arena, MovingBodies bodies)
    {
        Particles = bodies.Particles;
        startTime = bodies.StartTime;
        int planets = Particles.Sources - 1;
        Slots = arena.AllocArray<int>(planets);
        Masses = arena.AllocArray<double>(planets);
        Shares = arena.AllocArray<double>(planets);
        InteriorMasses = arena.AllocArray<double>(planets);
        StarMass = Particles.ScaledG * Particles.Masses[0];
        TotalMass = StarMass;
        int planet = 0;
        foreach (int slot in Enumerable.Range(1, planets).OrderBy(slot => OrbitAboutStar(bodies, slot).Size))
        {
            Slots[planet] = slot;
            Masses[planet] = Particles.ScaledG * Particles.Masses[slot];
            TotalMass += Masses[planet];
            InteriorMasses[planet] = TotalMass;
            Shares[planet] = Masses[planet] / TotalMass;
            planet++;
        }
    }

    public Particles Particles { get; }

    public double StarMass { get; }

    public double TotalMass { get; }

    /// <summary>Each planet's slot. This list, like the next three, begins with the innermost planet.</summary>
    public ArenaArray<int> Slots { get; }

    public ArenaArray<double> Masses { get; }

    /// <summary>The mass of each planet, together with the star and the planets inside it.</summary>
    public ArenaArray<double> InteriorMasses { get; }

    /// <summary>Each planet's mass over its interior mass.</summary>
    public ArenaArray<double> Shares { get; }

    /// <summary>The orbit of a body about the star, from the bodies' inertial state.</summary>
    public static KeplerOrbit OrbitAboutStar(MovingBodies bodies, int slot)
    {
        Particles particles = bodies.Particles;
        double* positions = bodies.Positions.Data, velocities = bodies.Velocities.Data;
        return new(
            particles.ScaledG * (particles.Masses[0] + particles.Masses[slot]),
            particles.At(positions, slot) - particles.At(positions, 0),
            particles.At(velocities, slot) - particles.At(velocities, 0));
    }

    /// <summary>Converts the first state to these coordinates, and remembers how the centre of mass moves.</summary>
    public void Begin(MovingBodies bodies, MapState state)
    {
        centre = FromInertial(bodies.Positions, state.Positions);
        centreVelocity = FromInertial(bodies.Velocities, state.Velocities);
    }

    /// <summary>Converts a state in these coordinates, whose positions are those of the given time.</summary>
    public void ToInertial(MapState state, double time, DeviceArray positions, DeviceArray velocities)
    {
        ToInertial(state.Positions, centre + ((time - startTime) * centreVelocity), positions);
        ToInertial(state.Velocities, centreVelocity, velocities);
    }

    /// <summary>Converts positions, velocities or accelerations. Returns those of the centre of mass.</summary>
    public Vector FromInertial(DeviceArray inertial, DeviceArray converted)
    {
        VectorPlanes from = new(inertial.Data, Particles.Stride), to = new(converted.Data, Particles.Stride);
        Vector star = from[0];
        JacobiChain<Scalar64> chain = default;
        for (int planet = 0; planet < Slots.Length; planet++)
        {
            to[Slots[planet]] = chain.ToJacobi(from[Slots[planet]] - star, Shares[planet]);
        }

        for (int slot = Particles.Sources; slot < Particles.Count; slot++)
        {
            to[slot] = from[slot] - star;
        }

        return star + chain.Centre;
    }

    private void ToInertial(DeviceArray converted, Vector ofCentre, DeviceArray inertial)
    {
        VectorPlanes from = new(converted.Data, Particles.Stride), to = new(inertial.Data, Particles.Stride);
        JacobiChain<Scalar64> chain = default;
        for (int planet = 0; planet < Slots.Length; planet++)
        {
            to[Slots[planet]] = chain.FromJacobi(from[Slots[planet]], Shares[planet]);
        }

        // So far the planets are relative to the star, and the chain has found the centre of mass in that frame.
        Vector star = ofCentre - chain.Centre;
        to[0] = star;
        for (int slot = 1; slot < Particles.Count; slot++)
        {
            to[slot] = star + (slot < Particles.Sources ? to[slot] : from[slot]);
        }
    }
}

/// <summary>Positions and velocities in the coordinates of a <see cref="PlanetarySystem"/>.</summary>
internal readonly record struct MapState(DeviceArray Positions, DeviceArray Velocities)
{
    /// <summary>A state of zeros, for so many bodies.</summary>
    public static MapState New(Workspace workspace, Particles particles) =>
        new(workspace.NewArray(3 * particles.Stride), workspace.NewArray(3 * particles.Stride));

    public void CopyFrom(MapState source)
    {
        Positions.CopyFrom(source.Positions);
        Velocities.CopyFrom(source.Velocities);
    }
}
