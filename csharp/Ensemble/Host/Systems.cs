using Motes.Batch;
using Motes.Compute;

namespace Motes.Ensemble;

/// <summary>The caller's arrays of systems at time zero.</summary>
/// <param name="Count">The number of systems.</param>
/// <param name="Positions">The bodies' positions.</param>
/// <param name="Velocities">The bodies' velocities.</param>
/// <param name="Masses">The bodies' masses.</param>
/// <param name="Radii">The bodies' radii. Without them no collisions are sought.</param>
/// <param name="Ends">The time at which each run ends.</param>
/// <param name="Steps">The longest step of each run. Only Wisdom-Holman has these.</param>
/// <param name="Escapes">Each system's escape distance. Without them no escapes are sought.</param>
internal sealed record Systems(
    long Count, Table Positions, Table Velocities, Table Masses, Table Radii, Table Ends, Table Steps, Table Escapes)
{
    // A double counts this many steps exactly.
    private const double MostSteps = 1e15;

    public void Validate(EnsembleSettings settings)
    {
        RequireAll(Positions, "positions", "finite", double.IsFinite);
        RequireAll(Velocities, "velocities", "finite", double.IsFinite);
        RequireAll(Masses, "masses", "finite and not negative", value => value is >= 0 and <= double.MaxValue);
        RequireAll(Radii, "radii", "finite and not negative", value => value is >= 0 and <= double.MaxValue);
        RequireAll(Ends, "t_end", "finite", double.IsFinite);
        RequireAll(Steps, "dt", "finite and other than zero", value => value != 0 && double.IsFinite(value));
        RequireAll(Escapes, "escape", "above zero", value => value > 0);

        // Each message is made only once its check has failed, since there may be millions of systems.
        for (long system = 0; system < Count; system++)
        {
            if (!Masses[system].ContainsAnyExcept(0))
            {
                Require.That(false, $"the total mass of system {system}", "above zero", 0);
            }

            bool hasSteps = settings.Method == EnsembleMethod.WisdomHolman;
            if (hasSteps && Math.Abs(Ends[system][0] / Steps[system][0]) > MostSteps)
            {
                Require.That(false, $"t_end of system {system}", "at most 1e15 steps away", Ends[system][0]);
            }
        }
    }

    private void RequireAll(Table table, string name, string expected, Func<double, bool> holds)
    {
        if (!table.Exists)
        {
            return;
        }

        long rows = table.IsShared ? Math.Min(Count, 1) : Count;
        for (long system = 0; system < rows; system++)
        {
            foreach (double value in table[system])
            {
                if (!holds(value))
                {
                    Require.That(false, $"{name} of system {system}", expected, value);
                }
            }
        }
    }
}
