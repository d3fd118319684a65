using Motes.Compute;

namespace Motes.NBody;

/// <summary>One state on the device, with its field.</summary>
internal sealed unsafe class GravityState
{
    public GravityState(
        Workspace workspace, GravitySettings settings, BodyArrays bodies, bool isAdaptive = false, int targets = 0)
    {
        Particles = new(workspace.Arena, settings, bodies.Count, bodies.Positions, bodies.Masses) { Targets = targets };
        Field = FieldChoice.For(workspace, Particles, isAdaptive);
        (Positions, Sums) = (workspace.NewArray(3 * Particles.Stride), workspace.NewArray(3 * Particles.Stride));
    }

    public Particles Particles { get; }

    public Field Field { get; }

    public DeviceArray Positions { get; }

    public DeviceArray Sums { get; }

    public static void Accelerations(GravitySettings settings, BodyArrays bodies, ComputeOptions options, double* rows)
    {
        settings.Validate();
        bodies.Validate();
        Workspace.Run(options, 1, workspace =>
        {
            GravityState state = new(workspace, settings, bodies);
            state.Field.Work = 1;
            state.PutPositions(bodies.Positions);
            state.Field.Accelerate(state.Positions, state.Sums);
            if (!state.Particles.Write(state.Sums.SyncToHost(), rows))
            {
                throw state.Refusal();
            }
        });
    }

    /// <summary>The accelerations or the potentials at some targets, or with none at the bodies themselves.</summary>
    public static void Evaluate(
        GravitySettings settings, BodyArrays bodies, ReadOnlySpan<double> targets, bool isPotential,
        ComputeOptions options, double* results)
    {
        settings.Validate();
        bodies.Validate();
        using Arena arena = new();
        BodyArrays all = targets.IsEmpty ? bodies : bodies.WithTracers(arena, targets);
        int first = targets.IsEmpty ? 0 : bodies.Count, width = isPotential ? 1 : 3;
        Workspace.Run(options, 1, workspace =>
        {
            GravityState state = new(workspace, settings, all, targets: all.Count - bodies.Count);
            (state.Field.Work, Particles particles) = (1, state.Particles);
            state.PutPositions(all.Positions);
            Action<DeviceArray, DeviceArray> sum = isPotential ? state.Field.SumOwnPotentials : state.Field.Accelerate;
            sum(state.Positions, state.Sums);
            double* sums = state.Sums.SyncToHost();
            double unit = isPotential ? -particles.PotentialUnit : particles.Unit;
            for (int slot = first; slot < all.Count; slot++)
            {
                for (int axis = 0; axis < width; axis++)
                {
                    double value = unit * sums[(axis * particles.Stride) + slot];
                    results[((long)(particles.CallerIndex(slot) - first) * width) + axis] =
                        double.IsFinite(value) ? value + 0 : throw state.Refusal();
                }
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
            GravityState? state = null;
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
        Particles.Read(rows, array.Host);
        array.SyncToDevice();
    }

    /// <summary>
    /// Refuses bodies on one spot now, where the sums that would show them are long beside that search.
    /// </summary>
    public void PutPositions(double* rows, bool startsLongRun = false)
    {
        Put(rows, Positions);
        bool isLong = !Particles.OnlyTracers && (double)Particles.Count * Particles.Sources > 1e9 &&
            (startsLongRun || !Field.IsTree);
        if (isLong && Particles.Softening2 == 0)
        {
            Encounters.RefuseCoincident(Particles, Positions.Host);
        }
    }

    public ArgumentException Refusal() => Encounters.Refusal(Particles, Positions.SyncToHost(), Sums.SyncToHost());

    private double Energy(BodyArrays bodies)
    {
        PutPositions(bodies.Positions);
        Field.SumPotentials(Positions, Sums);
        double* potentials = Sums.SyncToHost();
        CompensatedSum twice = default;
        for (int slot = 0; slot < Particles.Count; slot++)
        {
            double* v = bodies.Velocities + (3 * Particles.CallerIndex(slot));
            double mass = Particles.GivenMass(slot);
            twice.Add((mass * v[0] * v[0]) + (mass * v[1] * v[1]) + (mass * v[2] * v[2]));
            twice.Add(slot < Particles.Sources ? -mass * (Particles.PotentialUnit * potentials[slot]) : 0);
        }

        return double.IsFinite(twice.Value) ? twice.Value / 2 : throw Refusal();
    }
}
