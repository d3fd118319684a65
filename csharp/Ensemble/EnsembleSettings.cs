using Motes.Compute;

namespace Motes.Ensemble;

/// <summary>What all systems of an ensemble share.</summary>
/// <param name="Bodies">In each.</param>
/// <param name="Dimensions">2 or 3.</param>
/// <param name="Method">The integrator.</param>
/// <param name="G">The constant of gravity.</param>
/// <param name="GivenTolerance">Of the adaptive method's steps; null for the default.</param>
/// <param name="HasMegno">Whether a tangent is carried along.</param>
/// <param name="MegnoLimit">Null for none.</param>
internal sealed record EnsembleSettings(
    int Bodies, int Dimensions, EnsembleMethod Method, double G, double? GivenTolerance, bool HasMegno,
    double? MegnoLimit)
{
    public const int MostBodies = 16;

    /// <summary>Below the least, an error's estimate is mostly rounding.</summary>
    public double Tolerance => Math.Max(GivenTolerance ?? (Method == EnsembleMethod.Adaptive ? 1e-13 : 1e-9), 3e-14);

    /// <summary>A system whose energy has changed by more has failed. It may have stopped deep in a pass.</summary>
    public double MostLoss(double energy, double presentPotential) => (100 * Tolerance * presentPotential) +
        (energy * (Method == EnsembleMethod.Adaptive ? Math.Clamp(1e4 * Tolerance, 1e-6, 0.1) : 1e-3));

    public void Validate()
    {
        Require.That(Bodies is >= 2 and <= MostBodies, "the number of bodies", $"from 2 to {MostBodies}", Bodies);
        Require.That(Dimensions is 2 or 3, "dimensions", "2 or 3", Dimensions);
        Require.Defined(Method, "integrator");
        Require.Positive(G, "G");
        Require.That(GivenTolerance is null or (>= 1e-16 and <= 1e-3), "tol", "from 1e-16 to 0.001", GivenTolerance);
        Require.Positive(MegnoLimit ?? 1, "megno_limit");
        Require.That(HasMegno || MegnoLimit is null, "megno_limit", "left out without megno", MegnoLimit);
    }
}

/// <summary>MOTES_ENSEMBLE_*.</summary>
internal enum EnsembleMethod
{
    Adaptive,
    WisdomHolman,
}
