using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Decides after each fit whether a stencil is finished, or must be fitted again with another radius. The radius grows
/// a few times in search of a good row, and after that only until the row is fair. If growing has not helped, the
/// search returns, once, to an earlier radius. The CPU and the GPU share this code, so that they choose alike.
/// </summary>
internal static class RadiusSearch
{
    // A radius grows this many times for a good row, which about doubles it, before a fair one will do. The number was
    // chosen by trial, and trades a row's stability against its truncation error.
    private const int GrowthsForGoodRow = 4;

    // A good or fair row has at least the first unisolvence, which is 1 by that measure's scale. The second was chosen
    // by trial, to admit the best rows that a part thinner than the spacing allows.
    private const double GoodUnisolvence = 1, UsableUnisolvence = 0.02;

    // A row of a high order is useless below this share of the coherence that is sought: its fit has spent the equation
    // on a term that the neighbours do not settle. The share was chosen by trial, to pass rows that were stabilised.
    private const double UsableCoherence = 0.03;

    // Below this share, a larger stencil with more coherence is the better one, in spite of its truncation error.
    private const double FairCoherence = 0.25;

    /// <summary>Finishes the row of a Dirichlet point, which needs no fit, or of a duplicate, which has none.</summary>
    public static void FinishIfTrivial(ref RowInfo info, in PointData<Scalar64> data, double nearestDistance)
    {
        bool isDuplicate = nearestDistance <= StencilRules.Coincident * info.Radius;
        bool isDirichlet = data.A.Value != 0 && data.Normal.LengthSquared.Value == 0;
        info.StencilStatus = isDuplicate ? StencilStatus.Duplicate : StencilStatus.Ok;
        if (isDirichlet || isDuplicate)
        {
            info.Length = 1;
        }
    }

    /// <summary>Judges the fit in a row's summary, and either finishes the row or gives it a new radius.</summary>
    /// <param name="info">The row.</param>
    /// <param name="rules">The limits for its order.</param>
    /// <param name="neighbours">How many neighbours the fit had.</param>
    /// <param name="earlierFits">How many fits came before this one.</param>
    /// <param name="isFixed">Whether the caller has fixed the radius.</param>
    public static void Judge(ref RowInfo info, StencilRules rules, int neighbours, int earlierFits, bool isFixed)
    {
        double lebesgue = info.Summary.Lebesgue.Value;
        bool needsCoherence = rules.LeastCoherence > 0;
        bool isIncoherent = needsCoherence && info.Summary.Coherence.Value < UsableCoherence * rules.LeastCoherence;
        double unisolvence = isIncoherent ? 0.0 : info.Summary.Unisolvence.Value;
        double merit = unisolvence >= GoodUnisolvence ? Math.Min(rules.GoodLebesgue / lebesgue, 1) : 0;
        if (needsCoherence)
        {
            merit *= Math.Min(info.Summary.Coherence.Value / (FairCoherence * rules.LeastCoherence), 1);
        }

        bool isUsable = lebesgue <= rules.FairLebesgue && unisolvence >= UsableUnisolvence;
        bool isFair = lebesgue <= rules.FairLebesgue && unisolvence >= GoodUnisolvence;
        bool isGood = merit == 1 && (!needsCoherence || info.Summary.Coherence.Value >= rules.LeastCoherence);
        RememberRadius(ref info, merit, isUsable);

        bool mayGrow = !isFixed && neighbours < rules.MostNeighbours && info.Radius < Nearest.WholeCloud;
        bool seeksGoodRow = earlierFits < GrowthsForGoodRow;
        bool isAccepted = seeksGoodRow ? isGood : isFair;
        bool hasReturned = info.Radius < info.PreviousRadius;
        bool hadFairRow = info.BestRadius < info.Radius && info.BestMerit * rules.FairLebesgue >= rules.GoodLebesgue;
        if (needsCoherence && !isGood && hadFairRow && !(seeksGoodRow && mayGrow))
        {
            // No good row of a high order has been found, so the best of the smaller stencils is taken.
            ChangeRadius(ref info, info.BestRadius);
        }
        else if (mayGrow && !hasReturned && !isAccepted)
        {
            ChangeRadius(ref info, info.Radius * StencilRules.Growth);
        }
        else if (!needsCoherence && !isUsable && !hasReturned && info.UsableRadius > 0)
        {
            // Order 2 has no lower order to fall back on, so it takes any row that was usable.
            ChangeRadius(ref info, info.UsableRadius);
        }
        else
        {
            info.StencilStatus = isUsable ? StencilStatus.Ok : StencilStatus.Degenerate;
            info.Length = neighbours + 1;
        }
    }

    private static void RememberRadius(ref RowInfo info, double merit, bool isUsable)
    {
        if (merit > info.BestMerit)
        {
            info.BestMerit = merit;
            info.BestRadius = info.Radius;
        }

        if (isUsable && info.UsableRadius == 0)
        {
            info.UsableRadius = info.Radius;
        }
    }

    private static void ChangeRadius(ref RowInfo info, double radius)
    {
        info.PreviousRadius = info.Radius;
        info.Radius = radius;
    }
}
