using Motes.Accuracy;

namespace Motes.Gravity;

/// <summary>What the check of accuracy must know of the method by which bodies are followed.</summary>
/// <param name="Name">The integrator's name, as the caller knows it.</param>
/// <param name="Tolerance">Its tolerance, or null if its steps are fixed.</param>
internal sealed record CheckedMethod(string Name, double? Tolerance)
{
    // The reference is the adaptive integrator. Its tolerance is at most the first number, and is the second factor
    // below that of the run, as far as the third number allows.
    private const double LoosestReference = 1e-12, FinerFactor = 100, FinestTolerance = 1e-16;

    // Two twins make nearly the same errors, which cancel in their difference.
    private const double TwinTolerance = 1e-8;

    /// <summary>Whether it follows each orbit about the first body exactly, as Wisdom-Holman does.</summary>
    public bool FollowsKeplerOrbits { get; init; }

    /// <summary>Whether its forces come from the tree or from single precision.</summary>
    public bool HasRoughForces { get; init; }

    /// <summary>The adaptive integrator's tolerance for a reference or a twin.</summary>
    public double ToleranceFor(Fineness fineness) => fineness == Fineness.Twin
        ? TwinTolerance
        : Math.Clamp((Tolerance ?? double.PositiveInfinity) / FinerFactor, FinestTolerance, LoosestReference);
}
