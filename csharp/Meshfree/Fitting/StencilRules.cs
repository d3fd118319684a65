namespace Motes.Meshfree;

/// <summary>
/// Holds the limits by which a stencil's size is chosen and its fit is judged, for one order in the plane or in space.
/// The <see cref="RadiusSearch"/> applies them. All were chosen by trial: more neighbours and stricter limits make a
/// fit safer on an irregular cloud, but make the matrix denser and the truncation error larger.
/// </summary>
/// <param name="Rank">The first radius is set by the distance to the neighbour of this rank.</param>
/// <param name="GoodLebesgue">A radius grows a few times to bring a row's Lebesgue constant down to this.</param>
/// <param name="FairLebesgue">No row is accepted with a larger Lebesgue constant than this.</param>
/// <param name="LeastCoherence">A radius also grows a few times to reach this coherence. Zero asks for none.</param>
/// <param name="LeastPivot">A fit with a smaller pivot is singular.</param>
/// <param name="MostNeighbours">A radius stops growing once it holds this many neighbours.</param>
internal readonly record struct StencilRules(
    int Rank, double GoodLebesgue, double FairLebesgue, double LeastCoherence, double LeastPivot, int MostNeighbours)
{
    /// <summary>A radius grows by this factor at a time. A smaller one would need more fits.</summary>
    public const double Growth = 1.2;

    /// <summary>The largest rank at order 2, for which a GPU's thread must have room.</summary>
    public const int MostQuadraticRank = 26;

    /// <summary>Two points closer than this share of a radius count as one.</summary>
    public const double Coincident = 1e-9;

    public static StencilRules Of(int dimensions, int order) => order switch
    {
        2 => new(
            Rank: dimensions == 2 ? 12 : MostQuadraticRank, GoodLebesgue: 1.5, FairLebesgue: 10, LeastCoherence: 0,
            LeastPivot: 1e-7, MostNeighbours: 1500),
        4 => new(
            Rank: dimensions == 2 ? 25 : 45, GoodLebesgue: 2, FairLebesgue: 20, LeastCoherence: 0.1,
            LeastPivot: 1e-10, MostNeighbours: 500),
        _ => new(
            Rank: dimensions == 2 ? 42 : 107, GoodLebesgue: 3, FairLebesgue: 40, LeastCoherence: 0.1,
            LeastPivot: 1e-14, MostNeighbours: 1000),
    };
}
