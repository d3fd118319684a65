using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// Where a store holds what the <see cref="LogLeapfrog{TForce}"/> needs to know of a system's bodies.
/// </summary>
internal readonly struct LeapfrogConstants(StoreLayout layout, int bodies)
{
    public readonly NumberList Masses = layout.Numbers(bodies), Radii = layout.Numbers(bodies);

    /// <summary>Each body's weight in the kinetic energy T. It is the body's mass, unless that is tiny.</summary>
    public readonly NumberList Weights = layout.Numbers(bodies);

    /// <summary>
    /// Each pair's weight in the potential energy U. It is the product of the masses, unless one is tiny.
    /// </summary>
    public readonly NumberList PairWeights = layout.Numbers(PairIndex.Count(bodies));

    /// <summary>
    /// What is added to the square of each pair's distance. It is 1 for two massless bodies, which may meet without
    /// harm, and zero for any other pair.
    /// </summary>
    public readonly NumberList Softenings = layout.Numbers(PairIndex.Count(bodies));

    /// <summary>How many bodies have a weight other than their mass.</summary>
    public readonly NumberField Reweighted = layout.Number();

    /// <summary>
    /// What is added both to T + B and to U, so that neither vanishes as an unbound system flies apart.
    /// </summary>
    public readonly NumberField Floor = layout.Number();
}
