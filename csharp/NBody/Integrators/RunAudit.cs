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

    /// <summary>Looks for orbits that are too quick for a fixed step.</summary>
    public void CheckStep(double dt)
    {
        Particles particles = state.Particles;
        state.Field.SumScales(state.Positions, state.Sums);
        double* frequencies2 = state.Sums.SyncToHost() + particles.Stride;
        (int count, int quickest) = (0, 0);
        for (int slot = 0; slot < particles.Count; slot++)
        {
            count += StepLength.IsTooLong(dt, frequencies2[slot] * particles.ScaledG) ? 1 : 0;
            quickest = frequencies2[slot] > frequencies2[quickest] ? slot : quickest;
        }

        // In a crowd, a few bodies are always in a close pass.
        if (count > particles.Count / 100)
        {
            unresolved =
                StepLength.Warning(dt, particles.CallerIndex(quickest), frequencies2[quickest] * particles.ScaledG);
        }
    }

    public string? Warning(double mostLoss, string advice) =>
        start.Warning(Balance(), mostLoss, advice) ?? unresolved;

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
