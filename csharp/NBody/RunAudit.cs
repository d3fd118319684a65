using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>Warns of a run whose steps have not followed the motion. It is made at the start.</summary>
internal sealed unsafe class RunAudit
{
    private readonly Evaluation state;
    private readonly DeviceArray velocities;
    private readonly EnergyBalance start;
    private string? unresolved;

    public RunAudit(Evaluation state, DeviceArray velocities)
    {
        (this.state, this.velocities) = (state, velocities);
        start = Balance();
    }

    /// <summary>Looks for orbits that are too quick for a fixed step.</summary>
    public void CheckStep(double dt)
    {
        Cluster cluster = state.Cluster;
        state.Field.SumScales(state.Positions, state.Sums);
        double* frequencies2 = state.Sums.Fetch() + cluster.Stride;
        (int count, int quickest) = (0, 0);
        for (int slot = 0; slot < cluster.Count; slot++)
        {
            count += StepLength.IsTooLong(dt, frequencies2[slot] * cluster.Strength) ? 1 : 0;
            quickest = frequencies2[slot] > frequencies2[quickest] ? slot : quickest;
        }

        // In a crowd, a few bodies are always in a close pass.
        if (count > cluster.Count / 100)
        {
            unresolved = StepLength.Warning(dt, cluster.NameOf(quickest), frequencies2[quickest] * cluster.Strength);
        }
    }

    public string? Warning(double mostLoss, string advice) =>
        start.Warning(Balance(), mostLoss, advice) ?? unresolved;

    /// <summary>
    /// Around a lone mass each tracer keeps its own energy, and their sum takes the place of the whole's.
    /// </summary>
    private EnergyBalance Balance()
    {
        Cluster cluster = state.Cluster;
        bool lone = cluster.Sources == 1;
        if (!lone)
        {
            state.Field.Sound(state.Positions, state.Sums);
        }

        double* v = velocities.Fetch(), values = (lone ? state.Positions : state.Sums).Fetch();
        Vec3<Scalar64> drift = cluster.Mean(v);
        CompensatedSum kinetic = default, potential = default;
        for (int slot = lone ? 1 : 0; slot < (lone ? cluster.Count : cluster.Sources); slot++)
        {
            kinetic.Add((lone ? 1 : cluster.Masses[slot]) * (cluster.At(v, slot) - drift).LengthSquared.Value / 2);
            potential.Add(lone ? DepthAt(slot) : cluster.Masses[slot] * values[slot] / 2);
        }

        return new(kinetic.Value, -cluster.Strength * potential.Value);

        double DepthAt(int slot) => Depth.AddBody<Scalar64>(
            default, cluster.At(values, slot) - cluster.At(values, 0), cluster.Masses[0], cluster.Softening2).X.Value;
    }
}
