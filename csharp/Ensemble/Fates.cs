namespace Motes.Ensemble;

/// <summary>The caller's arrays for the results. A system is pending while its outcome is negative.</summary>
/// <param name="labels">For each system its outcome, two bodies, and <see cref="Remarks"/>.</param>
/// <param name="measures">Its time, energy error, MEGNO and Lyapunov exponent.</param>
/// <param name="positions">At that time.</param>
/// <param name="velocities">Likewise.</param>
internal sealed unsafe class Fates(int* labels, Table measures, Table positions, Table velocities)
{
    public Table Positions => positions;

    public Table Velocities => velocities;

    public bool IsDone(long system) => labels[4 * system] >= 0;

    /// <summary>Comes after the positions and velocities. Whoever sees the outcome also sees all the rest.</summary>
    public void Write(long system, Fate fate, Remarks remarks, ReadOnlySpan<double> values)
    {
        values.CopyTo(measures[system]);
        int* own = labels + (4 * system);
        (own[1], own[2], own[3]) = (fate.Body, fate.Other, (int)remarks);
        Volatile.Write(ref own[0], (int)fate.Outcome);
    }
}

/// <summary>How a system ended, and the escaper or the two bodies that touch.</summary>
internal readonly record struct Fate(Outcome Outcome, int Body = -1, int Other = -1);

/// <summary>MOTES_OUTCOME_*.</summary>
internal enum Outcome
{
    Survived,
    Escaped,
    Collided,
    Chaotic,
    Failed,
}

/// <summary>MOTES_REMARK_*.</summary>
[Flags]
internal enum Remarks
{
    None = 0,

    /// <summary>Wisdom-Holman left it to the adaptive method.</summary>
    HandedOver = 1,
    LongStep = 2,
    NoDominantMass = 4,
}
