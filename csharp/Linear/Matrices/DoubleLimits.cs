namespace Motes.Linear;

/// <summary>Names the limits of double precision that the solvers reckon with.</summary>
internal static class DoubleLimits
{
    /// <summary>The largest relative error of one rounding, which is 2⁻⁵³.</summary>
    public const double UnitRoundoff = 1.0 / (1L << 53);

    /// <summary>A number above this has a finite reciprocal, with some decades to spare.</summary>
    public const double LeastDivisor = 1e-300;
}
