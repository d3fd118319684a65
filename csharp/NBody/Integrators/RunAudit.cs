using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>Warns of a run whose steps have not followed the motion. It is made at the start.</summary>
internal sealed unsafe class RunAudit
{
    private readonly GravityState state;
    private readonly DeviceArray velocities;
    private readonly EnergyBalance start;
    private string? unresolved;

    public RunAudit(GravityState state, DeviceArray velocities)
    {
        (this.state, this.velocities) = (state, velocities);
        start = Balance();
    }

    /// <summary>Looks for orbits that are too quick for a fixed step, now or at their pericentres.</summary>
    public void CheckStep(double dt, double duration, ContactSearch? radii)
    {
        Particles particles = state.Particles;
        state.Field.SumScales(state.Positions, state.Sums);
        double* frequencies2 = state.Sums.SyncToHost() + particles.Stride;
        unresolved = Quickest(dt, slot => frequencies2[slot] * particles.ScaledG, StepLength.Warning);

        ReadOnlySpan<double> masses = new(particles.Masses, particles.Sources);
        (int centre, double total) = (0, 0);
        for (int slot = 0; slot < masses.Length; slot++)
        {
            (centre, total) = (masses[slot] > masses[centre] ? slot : centre, total + masses[slot]);
        }

        if (unresolved is null && masses[centre] >= StepLength.DominantShare * total)
        {
            double* p = state.Positions.SyncToHost(), v = velocities.SyncToHost();
            unresolved = Quickest(dt, slot => slot == centre ? 0 : StepLength.PericentreFrequency2(
                particles.ScaledG * (particles.Masses[centre] + particles.Masses[slot]),
                particles.At(p, slot) - particles.At(p, centre), particles.At(v, slot) - particles.At(v, centre),
                particles.Softening2 + Math.Pow(radii?.RadiusOf(slot) + radii?.RadiusOf(centre) ?? 0, 2), duration),
                StepLength.PericentreWarning);
        }
    }

    public string? Warning(double mostLoss, string advice) =>
        start.Warning(Balance(), mostLoss, advice) ?? unresolved;

    /// <summary>
    /// The warning of the quickest body, unless few are too quick: in a crowd, some are always in a close pass.
    /// </summary>
    private string? Quickest(double dt, Func<int, double> frequency2, Func<double, int, double, string> warning)
    {
        (int count, int quickest, double highest) = (0, 0, 0);
        for (int slot = 0; slot < state.Particles.Count; slot++)
        {
            double own = frequency2(slot);
            count += StepLength.IsTooLong(dt, own) ? 1 : 0;
            (quickest, highest) = own > highest ? (slot, own) : (quickest, highest);
        }

        return count > state.Particles.Count / 100 ? warning(dt, state.Particles.NumberOf(quickest), highest) : null;
    }

    /// <summary>
    /// Around a lone mass each tracer keeps its own energy, and their sum takes the place of the whole's.
    /// </summary>
    private EnergyBalance Balance()
    {
        Particles particles = state.Particles;
        bool lone = particles.Sources == 1;
        if (!lone)
        {
            state.Field.SumPotentials(state.Positions, state.Sums);
        }

        double* v = velocities.SyncToHost(), values = (lone ? state.Positions : state.Sums).SyncToHost();
        Vec3<Scalar64> drift = particles.Mean(v);
        CompensatedSum kinetic = default, potential = default;
        for (int slot = lone ? 1 : 0; slot < (lone ? particles.Count : particles.Sources); slot++)
        {
            kinetic.Add((lone ? 1 : particles.Masses[slot]) * (particles.At(v, slot) - drift).LengthSquared.Value / 2);
            potential.Add(lone ? PotentialAt(slot) : particles.Masses[slot] * values[slot] / 2);
        }

        return new(kinetic.Value, -particles.ScaledG * potential.Value);

        double PotentialAt(int slot) => Potential.AddBody<Scalar64>(
            default, particles.At(values, slot) - particles.At(values, 0), particles.Masses[0],
            particles.Softening2).X.Value;
    }
}
