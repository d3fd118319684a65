using Motes.Compute;

namespace Motes.NBody;

/// <summary>
/// This part serves the calls for accelerations, potentials and energies. Each call checks its arguments, makes a
/// state, evaluates the field, and converts the sums to the caller's order and units.
/// </summary>
internal sealed unsafe partial class GravityState
{
    /// <summary>Writes each body's acceleration as a row of x, y and z.</summary>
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
            bool isFinite = state.Particles.Write(state.Sums.SyncToHost(), rows);
            if (!isFinite)
            {
                throw state.Refusal();
            }
        });
    }

    /// <summary>
    /// Writes the accelerations or the potentials at some targets. If there are no targets, it writes those at the
    /// bodies themselves.
    /// </summary>
    public static void Evaluate(
        GravitySettings settings, BodyArrays bodies, ReadOnlySpan<double> targets, bool isPotential,
        ComputeOptions options, double* results)
    {
        settings.Validate();
        bodies.Validate();
        using Arena arena = new();
        BodyArrays all = targets.IsEmpty ? bodies : bodies.WithTracers(arena, targets);
        int first = targets.IsEmpty ? 0 : bodies.Count;
        Workspace.Run(options, 1, workspace =>
        {
            GravityState state = new(workspace, settings, all, targets: all.Count - bodies.Count);
            state.Field.Work = 1;
            state.PutPositions(all.Positions);
            if (isPotential)
            {
                state.Field.SumOwnPotentials(state.Positions, state.Sums);
                state.WriteSums(first, components: 1, -state.Particles.PotentialUnit, results);
            }
            else
            {
                state.Field.Accelerate(state.Positions, state.Sums);
                state.WriteSums(first, components: 3, state.Particles.Unit, results);
            }
        });
    }

    /// <summary>Writes the energies of several states. The first state sets the units for all of them.</summary>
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

                // The field of a few bodies reports no progress, so the meter is given a chance to notice Ctrl-C.
                workspace.Meter.Add(0);
            }
        });
    }

    /// <summary>Writes the sums from the slot <paramref name="first"/> on as rows, in the caller's order.</summary>
    private void WriteSums(int first, int components, double unit, double* rows)
    {
        double* sums = Sums.SyncToHost();
        for (int slot = first; slot < Particles.Count; slot++)
        {
            double* row = rows + ((long)(Particles.CallerIndex(slot) - first) * components);
            for (int component = 0; component < components; component++)
            {
                double value = unit * sums[(component * Particles.Stride) + slot];
                if (!double.IsFinite(value))
                {
                    throw Refusal();
                }

                // Adding zero turns −0 into 0.
                row[component] = value + 0;
            }
        }
    }

    private double Energy(BodyArrays bodies)
    {
        PutPositions(bodies.Positions);
        Field.SumPotentials(Positions, Sums);
        double* potentials = Sums.SyncToHost();
        CompensatedSum twiceEnergy = default;
        for (int slot = 0; slot < Particles.Count; slot++)
        {
            double* v = bodies.Velocities + (3 * Particles.CallerIndex(slot));
            double mass = Particles.GivenMass(slot);
            twiceEnergy.Add((mass * v[0] * v[0]) + (mass * v[1] * v[1]) + (mass * v[2] * v[2]));
            twiceEnergy.Add(slot < Particles.Sources ? -mass * (Particles.PotentialUnit * potentials[slot]) : 0);
        }

        return double.IsFinite(twiceEnergy.Value) ? twiceEnergy.Value / 2 : throw Refusal();
    }
}
