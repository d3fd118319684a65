using Motes.Lanes;

namespace Motes.NBody;

/// <summary>Two bodies that were too close, at one kick, for the Wisdom-Holman map to follow their pull.</summary>
/// <param name="Step">The number of that kick's step, counted from 0.</param>
/// <param name="Planet">The slot of the planet that pulls.</param>
/// <param name="Other">The slot of the planet or tracer that passes it.</param>
internal readonly record struct CloseEncounter(long Step, int Planet, int Other)
{
    /// <summary>The three numbers by which a checkpoint holds an encounter. Zeros stand for none.</summary>
    public static Vec3<Scalar64> Pack(CloseEncounter? encounter) =>
        encounter is { } found ? new(found.Step + 1, found.Planet, found.Other) : default;

    public static CloseEncounter? Unpack(Vec3<Scalar64> numbers) =>
        numbers.X.Value > 0 ? new((long)numbers.X.Value - 1, (int)numbers.Y.Value, (int)numbers.Z.Value) : null;

    /// <summary>The same encounter, where so many more steps came before it.</summary>
    public CloseEncounter Later(long steps) => this with { Step = Step + steps };
}
