using Motes.Compute;

namespace Motes.Ensemble;

/// <summary>The caller's arrays of systems. Radii and escapes may be absent, and steps are for Wisdom-Holman.</summary>
internal sealed record Systems(
    long Count, Table Positions, Table Velocities, Table Masses, Table Radii, Table Ends, Table Steps, Table Escapes)
{
    public void Validate(EnsembleSettings settings)
    {
        Each(Positions, "positions", "finite", double.IsFinite);
        Each(Velocities, "velocities", "finite", double.IsFinite);
        Each(Masses, "masses", "finite and not negative", value => value is >= 0 and <= double.MaxValue);
        Each(Radii, "radii", "finite and not negative", value => value is >= 0 and <= double.MaxValue);
        Each(Ends, "t_end", "finite", double.IsFinite);
        Each(Steps, "dt", "finite and other than zero", value => value != 0 && double.IsFinite(value));
        Each(Escapes, "escape", "above zero", value => value > 0);
        for (long system = 0; system < Count; system++)
        {
            if (!Masses[system].ContainsAnyExcept(0))
            {
                Require.That(false, $"the total mass of system {system}", "above zero", 0);
            }

            if (settings.Method == EnsembleMethod.WisdomHolman && Math.Abs(Ends[system][0] / Steps[system][0]) > 1e15)
            {
                Require.That(false, $"t_end of system {system}", "at most 1e15 steps away", Ends[system][0]);
            }
        }

        void Each(Table table, string name, string expected, Func<double, bool> holds)
        {
            for (long system = 0; system < (table.IsShared ? Math.Min(Count, 1) : Count) && table.Exists; system++)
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
}

/// <summary>A row of numbers for each system, or one that all share.</summary>
internal readonly unsafe struct Table(double* values, int width, bool isShared = false)
{
    public bool Exists => values is not null;

    public bool IsShared => isShared;

    public Span<double> this[long system] => new(values + (isShared ? 0 : system * width), width);
}
