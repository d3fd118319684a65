using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Records what is known about one point's stencil, apart from its weights: its radius, its quality and its status.
/// While the <see cref="RadiusSearch"/> is at work, it also holds the radii that the search may return to.
/// </summary>
internal struct RowInfo
{
    public RowSummary<Scalar64> Summary;

    /// <summary>The stencil's radius, in the cloud's unit.</summary>
    public double Radius;

    /// <summary>The first radius that gave the best row so far, and its merit, from 0 to 1.</summary>
    public double BestRadius, BestMerit;

    /// <summary>The first radius whose row is usable for lack of a better one, or 0 if there has been none.</summary>
    public double UsableRadius;

    /// <summary>The radius of the fit before the present one.</summary>
    public double PreviousRadius;

    /// <summary>The spacing of the points around, estimated from the size of the ball that holds the nearest.</summary>
    public double Spacing;

    /// <summary>The row's order, which is less than the problem's where the cloud does not suit that.</summary>
    public int Order;
    public StencilStatus StencilStatus;

    /// <summary>The number of the row's entries, with the diagonal. It is 0 until the row is finished.</summary>
    public int Length;

    public readonly bool IsFinished => Length > 0;
}

/// <summary>Says whether a point has a row, or why it has none.</summary>
internal enum StencilStatus
{
    Ok,

    /// <summary>No quadratic can be fitted at a point with a flux, and the row is a mean of the neighbours.</summary>
    Averaged,

    /// <summary>Another point lies in the same place.</summary>
    Duplicate,

    /// <summary>The neighbours are too few, or too badly placed, for a fit of this order.</summary>
    Degenerate,
}

/// <summary>Describes a row Σ βⱼ(u − uⱼ) = p·Δu + q·∂u/∂n by p, q and three measures of its quality.</summary>
internal struct RowSummary<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The weight p. Unless it is negative, the row would make diffusion run backwards.</summary>
    public T PerLaplacian;

    /// <summary>The weight q.</summary>
    public T PerFlux;

    /// <summary>
    /// The Lebesgue constant Σ|βⱼ|, by which the row magnifies errors. It is the largest double if the fit is singular.
    /// </summary>
    public T Lebesgue;

    /// <summary>
    /// This is at least 1 if the neighbours spread in every direction, or if the equation and the condition have enough
    /// weight in the row. Neighbours that lie nearly on one line can be fitted without regard to either, and the row is
    /// then mere interpolation.
    /// </summary>
    public T Unisolvence;

    /// <summary>
    /// The size of p and q relative to the moments of the |βⱼ|, which is 1 or more if all βⱼ are positive. Where the βⱼ
    /// nearly cancel, the row barely tells a Laplacian from an error of interpolation.
    /// </summary>
    public T Coherence;
}
