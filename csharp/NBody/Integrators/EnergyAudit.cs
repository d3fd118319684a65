using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Measures how a run changes the energy, which the true motion keeps. It takes the energy when it is made, and again
/// when it is asked. Each time costs about one sum of the forces.
/// </summary>
internal sealed unsafe class EnergyAudit
{
    private readonly MovingBodies bodies;
    private readonly Particles particles;
    private readonly EnergyBalance start;

    public EnergyAudit(MovingBodies bodies)
    {
        this.bodies = bodies;
        particles = bodies.Particles;
        start = Energy();
    }

    /// <summary>The relative change up to the bodies' present state, with its sign.</summary>
    public double Change() => start.ChangeTo(Energy());

    private EnergyBalance Energy() => particles.Sources == 1 ? EnergyOfTracers() : EnergyOfMasses();

    private EnergyBalance EnergyOfMasses()
    {
        bodies.Gravity.Field.SumPotentials(bodies.Positions, bodies.Gravity.Sums);
        double* velocities = bodies.Velocities.SyncToHost(), potentials = bodies.Gravity.Sums.SyncToHost();
        Vec3<Scalar64> ofCentre = particles.Mean(velocities);
        CompensatedSum kinetic = default, potential = default;
        for (int slot = 0; slot < particles.Sources; slot++)
        {
            kinetic.Add(particles.Masses[slot] * (particles.At(velocities, slot) - ofCentre).LengthSquared.Value / 2);
            potential.Add(particles.Masses[slot] * potentials[slot] / 2);
        }

        return new(kinetic.Value, -particles.ScaledG * potential.Value);
    }

    /// <summary>
    /// A lone mass has no energy to lose. But each tracer about it keeps its own energy for each unit of mass, and the
    /// sum of those takes the place of the whole system's.
    /// </summary>
    private EnergyBalance EnergyOfTracers()
    {
        double* velocities = bodies.Velocities.SyncToHost(), positions = bodies.Positions.SyncToHost();
        CompensatedSum kinetic = default, potential = default;
        for (int slot = 1; slot < particles.Count; slot++)
        {
            Vec3<Scalar64> d = particles.At(positions, slot) - particles.At(positions, 0);
            kinetic.Add((particles.At(velocities, slot) - particles.At(velocities, 0)).LengthSquared.Value / 2);
            potential.Add(Potential.AddBody<Scalar64>(default, d, particles.Masses[0], particles.Softening2).X.Value);
        }

        return new(kinetic.Value, -particles.ScaledG * potential.Value);
    }
}
