using System.Runtime.Intrinsics;

namespace Motes.NBody;

/// <summary>
/// Decides how each source cell acts on one target cell, and lists the sources for each of four ways. A way that uses
/// an expansion is taken only where its estimated error is a small share of the least acceleration in the target
/// (Dehnen, 2014). If no way will do, the larger of the two cells is divided. Each thread has its own lists.
/// </summary>
internal sealed unsafe class InteractionLists(CellTree tree, int order, double softening2)
{
    // The series converge while the sum of the two radii is below the distance. Above this share of the distance, the
    // first term left out no longer tells the error. The share was chosen by trial.
    private const double WidestAngle = 0.85;

    // Using an expansion for one body costs about as much as this many pairs, and translating one between two cells as
    // much as the second number of pairs. Both were chosen by trial.
    private const int PairsPerExpansion = 256, PairsPerTranslation = 1024;

    /// <summary>The cells whose multipoles are translated into the target's local expansion (M2L).</summary>
    public List<int> MultipoleToLocal { get; } = [];

    /// <summary>The leaves whose bodies each add to the local expansion of a target that is no leaf (P2L).</summary>
    public List<int> ParticlesToLocal { get; } = [];

    /// <summary>The cells whose multipoles act on each body of a target leaf (M2P).</summary>
    public List<int> MultipoleToParticles { get; } = [];

    /// <summary>The leaves whose bodies act directly on each body of a target leaf (P2P).</summary>
    public List<int> ParticlesToParticles { get; } = [];

    /// <summary>Fills the lists for a target.</summary>
    /// <param name="target">The cell that is acted on.</param>
    /// <param name="sources">The cells that have not yet acted on any of the target's ancestors.</param>
    /// <param name="errorShare">The error that one interaction may have, over the target's least acceleration.</param>
    /// <param name="deferred">Receives the sources that are left to the target's children.</param>
    public void Fill(Cell* target, List<int> sources, double errorShare, List<int> deferred)
    {
        MultipoleToLocal.Clear();
        ParticlesToLocal.Clear();
        MultipoleToParticles.Clear();
        ParticlesToParticles.Clear();
        deferred.Clear();
        foreach (int source in sources)
        {
            Classify(target, source, errorShare * target->LeastAcceleration, deferred);
        }
    }

    /// <summary>Puts a source cell on the first list that suits it, or else classifies its children.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Classify(Cell* target, int number, double allowedError, List<int> deferred)
    {
        Cell* source = tree.Cells + number;
        bool overlaps = source->HasFirstBodyOf(*target);
        bool sourceIsWider = source->Radius > target->Radius;
        if (target->IsLeaf && source->IsLeaf && (overlaps || source->Count * target->Count < PairsPerTranslation))
        {
            ParticlesToParticles.Add(number);
        }
        else if (!overlaps && SuitsMultipoleToLocal(source, target, allowedError))
        {
            MultipoleToLocal.Add(number);
        }
        else if (!overlaps && !sourceIsWider && SuitsMultipoleToParticles(source, target, allowedError))
        {
            MultipoleToParticles.Add(number);
        }
        else if (!overlaps && sourceIsWider && SuitsParticlesToLocal(source, target, allowedError))
        {
            ParticlesToLocal.Add(number);
        }
        else if (!source->IsLeaf && source != target && (overlaps || sourceIsWider || target->IsLeaf))
        {
            Classify(target, source->Child, allowedError, deferred);
            Classify(target, source->Child + 1, allowedError, deferred);
        }
        else if (target->IsLeaf)
        {
            ParticlesToParticles.Add(number);
        }
        else
        {
            deferred.Add(number);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private bool SuitsMultipoleToLocal(Cell* source, Cell* target, double allowedError)
    {
        Vector256<double> d = source->Centre - target->Centre;
        return IsAccurate(
            Vector256.Dot(d, d), source->Radius + target->Radius, source->EffectiveRadius + target->Radius,
            source->EffectiveMass, allowedError);
    }

    /// <summary>Each target body counts as a cell of no size, at the nearest point of the target's box.</summary>
    [MethodImpl(AggressiveInlining)]
    private bool SuitsMultipoleToParticles(Cell* source, Cell* target, double allowedError) =>
        target->IsLeaf && source->Count > PairsPerExpansion && IsAccurate(
            target->Distance2To(source->Centre), source->Radius, source->EffectiveRadius, source->EffectiveMass,
            allowedError);

    /// <summary>The source's whole mass counts as one body, at the nearest point of the source's box.</summary>
    [MethodImpl(AggressiveInlining)]
    private bool SuitsParticlesToLocal(Cell* source, Cell* target, double allowedError) =>
        !target->IsLeaf && source->IsLeaf && target->Count > PairsPerExpansion && IsAccurate(
            source->Distance2To(target->Centre), target->Radius, target->Radius, source->Mass, allowedError);

    /// <summary>
    /// Whether an expansion converges well, and its error in the acceleration is below the allowed one. The error is
    /// estimated as the first term left out, m/r² · (ρ/r)ᵖ, where p is the order.
    /// </summary>
    /// <param name="distance2">The square of the distance, to which the softening is added to give r².</param>
    /// <param name="radii">The sum of the source's and the target's radius.</param>
    /// <param name="effectiveRadii">The same sum with the source's effective radius, which is ρ.</param>
    /// <param name="mass">The mass m.</param>
    /// <param name="allowedError">The largest error in the acceleration, for G = 1.</param>
    [MethodImpl(AggressiveInlining)]
    private bool IsAccurate(double distance2, double radii, double effectiveRadii, double mass, double allowedError)
    {
        double r2 = distance2 + softening2;
        if (!(radii * radii < WidestAngle * WidestAngle * r2))
        {
            return false;
        }

        // The order is even, so this raises (ρ/r)² to half the order, by repeated squaring.
        double errorTimesR2 = mass;
        double factor = effectiveRadii * effectiveRadii / r2;
        for (int power = order / 2; power > 0; power >>= 1)
        {
            errorTimesR2 *= (power & 1) == 1 ? factor : 1;
            factor *= factor;
        }

        return errorTimesR2 < allowedError * r2;
    }
}
