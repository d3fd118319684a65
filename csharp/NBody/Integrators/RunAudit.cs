using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Looks for signs that a run's steps have not followed the motion. It is made at the start of the run, where it takes
/// the energy and can compare the step with the orbits. At the end it takes the energy again.
/// </summary>
internal sealed unsafe class RunAudit
{
    // In a crowd, some bodies are always in a close pass. So a step is too long only if it is so for more than one body
    // in this many.
    private const int BodiesPerAllowedMiss = 100;

    private readonly MovingBodies bodies;
    private readonly Particles particles;
    private readonly EnergyBalance start;
    private string? stepWarning;

    public RunAudit(MovingBodies bodies)
    {
        this.bodies = bodies;
        particles = bodies.Particles;
        start = Energy();
    }

    /// <summary>Looks for orbits that are too quick for a fixed step, now or at their next pericentres.</summary>
    public void CheckStep(double dt, double duration)
    {
        // The second of a body's scales is the square of its local orbital frequency, without G.
        bodies.Gravity.Field.SumScales(bodies.Positions, bodies.Gravity.Sums);
        double* frequencies2 = bodies.Gravity.Sums.SyncToHost() + particles.Stride;
        stepWarning = WarningOfQuickest(dt, slot => frequencies2[slot] * particles.ScaledG, StepLength.Warning);
        if (stepWarning is null && DominantBody() is int star)
        {
            double* positions = bodies.Positions.SyncToHost(), velocities = bodies.Velocities.SyncToHost();
            stepWarning = WarningOfQuickest(
                dt,
                slot => slot == star ? 0 : PericentreFrequency2(positions, velocities, star, slot, duration),
                StepLength.PericentreWarning);
        }
    }

    /// <summary>
    /// A warning if the energy has changed by more than the given share, or if the step was too long.
    /// </summary>
    public string? Warning(double mostLoss, string advice) => start.Warning(Energy(), mostLoss, advice) ?? stepWarning;

    /// <summary>The body about which all others have nearly Kepler orbits, if there is one.</summary>
    private int? DominantBody()
    {
        int heaviest = 0;
        double total = 0;
        for (int slot = 0; slot < particles.Sources; slot++)
        {
            heaviest = particles.Masses[slot] > particles.Masses[heaviest] ? slot : heaviest;
            total += particles.Masses[slot];
        }

        return particles.Masses[heaviest] >= StepLength.DominantShare * total ? heaviest : null;
    }

    private double PericentreFrequency2(double* positions, double* velocities, int star, int slot, double duration)
    {
        KeplerOrbit orbit = new(
            particles.ScaledG * (particles.Masses[star] + particles.Masses[slot]),
            particles.At(positions, slot) - particles.At(positions, star),
            particles.At(velocities, slot) - particles.At(velocities, star));

        // A body gets no closer than to touch the star, so the radii count like a softening.
        double reach = bodies.Contacts is { } contacts ? contacts.RadiusOf(slot) + contacts.RadiusOf(star) : 0;
        return StepLength.PericentreFrequency2(orbit, particles.Softening2 + (reach * reach), duration);
    }

    private string? WarningOfQuickest(
        double dt, Func<int, double> frequency2Of, Func<double, int, double, string> warning)
    {
        int tooQuick = 0, quickest = 0;
        double highest = 0;
        for (int slot = 0; slot < particles.Count; slot++)
        {
            double frequency2 = frequency2Of(slot);
            tooQuick += StepLength.IsTooLong(dt, frequency2) ? 1 : 0;
            if (frequency2 > highest)
            {
                quickest = slot;
                highest = frequency2;
            }
        }

        bool areTooMany = tooQuick > particles.Count / BodiesPerAllowedMiss;
        return areTooMany ? warning(dt, particles.NumberOf(quickest), highest) : null;
    }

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
