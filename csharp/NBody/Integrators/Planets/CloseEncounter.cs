namespace Motes.NBody;

/// <summary>Two bodies that were too close, at one kick, for the Wisdom-Holman map to follow their pull.</summary>
/// <param name="Severity">A rough guide to the error that it causes, as for any <see cref="Accuracy.Pass"/>.</param>
/// <param name="Step">The number of that kick's step, counted from 0.</param>
/// <param name="Planet">The slot of the planet that pulls.</param>
/// <param name="Other">The slot of the planet or tracer that passes it.</param>
internal readonly record struct CloseEncounter(double Severity, long Step, int Planet, int Other)
{
    /// <summary>The same encounter, where so many more steps came before it.</summary>
    public CloseEncounter Later(long steps) => this with { Step = Step + steps };

    /// <summary>The more severe of two. A tie goes to the earlier step, and then to the lower slots.</summary>
    public CloseEncounter OrWorse(CloseEncounter other) =>
        (-other.Severity, other.Step, other.Other, other.Planet).CompareTo((-Severity, Step, Other, Planet)) < 0
            ? other
            : this;
}
