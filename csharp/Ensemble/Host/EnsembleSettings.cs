using Motes.Compute;

namespace Motes.Ensemble;

/// <summary>What all systems of an ensemble share.</summary>
/// <param name="Bodies">The number of bodies in each system.</param>
/// <param name="Dimensions">The number of coordinates, which is 2 or 3.</param>
/// <param name="Method">The integrator.</param>
/// <param name="G">The constant of gravity.</param>
/// <param name="GivenTolerance">The tolerance of the adaptive integrator's steps; null for the default.</param>
/// <param name="HasMegno">Whether a tangent is carried along.</param>
/// <param name="MegnoLimit">The MEGNO above which a system is stopped as chaotic; null for none.</param>
internal sealed record EnsembleSettings(
    int Bodies, int Dimensions, EnsembleMethod Method, double G, double? GivenTolerance, bool HasMegno,
    double? MegnoLimit)
{
    public const int MostBodies = 16;

    // An adaptive run keeps nearly all its digits by default. Within Wisdom-Holman, the adaptive integrator may have to
    // follow a moon or a very eccentric planet for the whole run, and a looser tolerance then spoils MEGNO.
    private const double UsualTolerance = 1e-13, UsualToleranceInEncounters = 1e-12;

    // Below this tolerance, the estimate of a step's error is mostly rounding.
    private const double LeastTolerance = 3e-14;

    // An adaptive run may lose this many tolerances of its energy, since the errors of its steps add up. That share is
    // kept between the other two numbers.
    private const double LossOverTolerance = 1e4, LeastAllowedLoss = 1e-6, MostAllowedLoss = 0.1;

    // Under Wisdom-Holman, planets that cross for long lose about a tenth of this share.
    private const double AllowedLossOfMap = 1e-3;

    // A run that stops deep in a close pass has energies far above its total, and so many tolerances of those are
    // allowed.
    private const double LossInPassOverTolerance = 100;

    /// <summary>The relative error that a step of the adaptive integrator may have.</summary>
    public double Tolerance => Math.Max(
        GivenTolerance ?? (Method == EnsembleMethod.Adaptive ? UsualTolerance : UsualToleranceInEncounters),
        LeastTolerance);

    /// <summary>The greatest change of its energy with which a system has not failed.</summary>
    /// <param name="energy">The size of the system's energy at the start.</param>
    /// <param name="presentPotential">The size of its potential energy now.</param>
    public double MostLoss(double energy, double presentPotential)
    {
        double share = Method == EnsembleMethod.Adaptive
            ? Math.Clamp(LossOverTolerance * Tolerance, LeastAllowedLoss, MostAllowedLoss)
            : AllowedLossOfMap;
        return (LossInPassOverTolerance * Tolerance * presentPotential) + (energy * share);
    }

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

/// <summary>The integrator of an ensemble. The values are those of MOTES_ENSEMBLE_* in motes.h.</summary>
internal enum EnsembleMethod
{
    Adaptive,
    WisdomHolman,
}
