using Motes.Compute;

namespace Motes.NBody;

/// <summary>One state on the device, with its field.</summary>
internal sealed unsafe class Evaluation
{
    public Evaluation(Workspace workspace, GravitySettings settings, BodyArrays bodies, bool isAdaptive = false)
    {
        Cluster = new(workspace.Arena, settings, bodies.Count, bodies.Positions, bodies.Masses);
        Field = Field.Of(workspace, Cluster, isAdaptive);
        (Positions, Sums) = (workspace.NewArray(3 * Cluster.Stride), workspace.NewArray(3 * Cluster.Stride));
    }

    public Cluster Cluster { get; }

    public Field Field { get; }

    public DeviceArray Positions { get; }

    public DeviceArray Sums { get; }

    public static void Accelerations(GravitySettings settings, BodyArrays bodies, ComputeOptions options, double* rows)
    {
        settings.Validate();
        bodies.Validate();
        Workspace.Run(options, 1, workspace =>
        {
            Evaluation state = new(workspace, settings, bodies);
            state.Field.Work = 1;
            state.PutPositions(bodies.Positions);
            state.Field.Accelerate(state.Positions, state.Sums);
            if (!state.Cluster.Write(state.Sums.Fetch(), rows))
            {
                throw state.Refusal();
            }
        });
    }

    /// <summary>The energies of several states, all taken in the units of the first.</summary>
    public static void Energies(
        GravitySettings settings, BodyArrays bodies, long states, ComputeOptions options, double* energies)
    {
        settings.Validate();
        for (long index = 0; index < states; index++)
        {
            bodies.State(index).Validate();
        }

        Workspace.Run(options, states, workspace =>
        {
            Evaluation? state = null;
            for (long index = 0; index < states; index++)
            {
                state ??= new(workspace, settings, bodies);
                state.Field.Work = 1;
                energies[index] = state.Energy(bodies.State(index));
                workspace.Meter.Add(0);
            }
        });
    }

    /// <summary>Writes the caller's rows to an array of the device.</summary>
    public void Put(double* rows, DeviceArray array)
    {
        Cluster.Read(rows, array.Mirror);
        array.Commit();
    }

    /// <summary>
    /// Refuses bodies on one spot now, where the sums that would show them are long beside that search.
    /// </summary>
    public void PutPositions(double* rows, bool startsLongRun = false)
    {
        Put(rows, Positions);
        bool isLong = (double)Cluster.Count * Cluster.Sources > 1e9 && (startsLongRun || !Field.IsTree);
        if (isLong && Cluster.Softening2 == 0)
        {
            Encounters.RefuseCoincident(Cluster, Positions.Mirror);
        }
    }

    public ArgumentException Refusal() => Encounters.Refusal(Cluster, Positions.Fetch(), Sums.Fetch());

    private double Energy(BodyArrays bodies)
    {
        PutPositions(bodies.Positions);
        Field.Sound(Positions, Sums);
        double* depths = Sums.Fetch();
        CompensatedSum twice = default;
        for (int slot = 0; slot < Cluster.Count; slot++)
        {
            double* v = bodies.Velocities + (3 * Cluster.NameOf(slot));
            double mass = Cluster.GivenMass(slot);
            twice.Add((mass * v[0] * v[0]) + (mass * v[1] * v[1]) + (mass * v[2] * v[2]));
            twice.Add(slot < Cluster.Sources ? -mass * (Cluster.PotentialUnit * depths[slot]) : 0);
        }

        return double.IsFinite(twice.Value) ? twice.Value / 2 : throw Refusal();
    }
}
