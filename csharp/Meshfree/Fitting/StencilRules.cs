using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>How a stencil's radius is chosen, for one order in the plane or in space.</summary>
/// <param name="Rank">The neighbour whose distance sets the first radius.</param>
/// <param name="GoodLebesgue">A radius grows a few times to bring a row's Lebesgue constant down to this.</param>
/// <param name="FairLebesgue">The most that a row of a fixed radius, or of one that has grown, may have.</param>
/// <param name="LeastCoherence">
/// It also grows for this, and if in vain goes back to its best. Zero does neither.
/// </param>
/// <param name="LeastPivot">A fit with a smaller pivot is singular.</param>
/// <param name="MostNeighbours">A radius stops growing at so many.</param>
internal readonly record struct StencilRules(
    int Rank, double GoodLebesgue, double FairLebesgue, double LeastCoherence, double LeastPivot, int MostNeighbours)
{
    /// <summary>An automatic radius is this many times the distance to the <see cref="Rank"/>th neighbour.</summary>
    /// <remarks>No ring of a lattice lies on the rim that this gives.</remarks>
    public const double RadiusFactor = 1.21;

    public const double Growth = 1.2;

    /// <summary>Of order 2.</summary>
    public const int MostRank = 26;

    /// <summary>Two points closer than this share of a radius count as one.</summary>
    public const double Coincident = 1e-9;

    // How often a radius grows for a good row, before a fair one will do.
    private const int Growths = 4;

    private const double GoodUnisolvence = 1, FairUnisolvence = 0.02;

    public static StencilRules Of(int dimensions, int order) => order switch
    {
        2 => new(dimensions == 2 ? 12 : MostRank, 1.5, 10, 0, 1e-7, 1500),
        4 => new(dimensions == 2 ? 25 : 45, 2, 20, 0.1, 1e-10, 500),
        _ => new(dimensions == 2 ? 42 : 107, 3, 40, 0.1, 1e-14, 1000),
    };

    /// <summary>Finishes the row of a point that needs no fit, or can have none, by giving it its length.</summary>
    public static void FinishIfTrivial(ref RowInfo info, in PointData<Scalar64> data, double nearest)
    {
        info.StencilStatus = nearest <= Coincident * info.Radius ? StencilStatus.Duplicate : StencilStatus.Ok;
        if ((data.A.Value != 0 && data.Normal.LengthSquared.Value == 0) || info.StencilStatus != StencilStatus.Ok)
        {
            info.Length = 1;
        }
    }

    /// <summary>Judges a fit. Either grows the radius, or finishes the row.</summary>
    public bool ShouldGrow(ref RowInfo info, int neighbours, int growths, bool isFixed)
    {
        double lebesgue = info.Summary.Lebesgue.Value, unisolvence = info.Summary.Unisolvence.Value;
        bool mayGrow = !isFixed && neighbours < MostNeighbours && info.Radius < Nearest.WholeCloud;
        double merit = unisolvence >= GoodUnisolvence ? Math.Min(GoodLebesgue / lebesgue, 1) : 0;
        if (merit > info.BestMerit)
        {
            (info.BestMerit, info.BestRadius) = (merit, info.Radius);
        }

        bool isUsable = lebesgue <= FairLebesgue && unisolvence >= FairUnisolvence;
        info.UsableRadius = isUsable && info.UsableRadius == 0 ? info.Radius : info.UsableRadius;
        bool isFair = lebesgue <= FairLebesgue && unisolvence >= GoodUnisolvence;
        bool isGood = merit == 1 && (LeastCoherence == 0 || info.Summary.Coherence.Value >= LeastCoherence);
        bool hasGoneBack = info.Radius < info.LastRadius;
        bool goesBack = LeastCoherence > 0 && (growths >= Growths || !mayGrow) && !isGood &&
            info.BestRadius < info.Radius && info.BestMerit * FairLebesgue >= GoodLebesgue;
        if (goesBack || (mayGrow && !hasGoneBack && !(growths < Growths ? isGood : isFair)))
        {
            (info.LastRadius, info.Radius) = (info.Radius, goesBack ? info.BestRadius : info.Radius * Growth);
            return true;
        }

        if (!isUsable && !hasGoneBack && info.UsableRadius > 0 && LeastCoherence == 0)
        {
            (info.LastRadius, info.Radius) = (info.Radius, info.UsableRadius);
            return true;
        }

        info.StencilStatus = isUsable ? StencilStatus.Ok : StencilStatus.Degenerate;
        info.Length = neighbours + 1;
        return false;
    }
}
