using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>What the assembly finds at a point, beside its row of the matrix.</summary>
internal struct RowInfo
{
    public RowSummary<Scalar64> Summary;
    public double Radius;

    /// <summary>The first radius so far with the best Lebesgue constant, and how good that is, up to 1.</summary>
    public double BestRadius, BestMerit;

    /// <summary>The first radius whose row would do at need, as in a part thinner than the spacing; or 0.</summary>
    public double UsableRadius;

    /// <summary>That of the fit before the present one.</summary>
    public double LastRadius;

    /// <summary>About that between the points around, from the distance to the farthest of the nearest.</summary>
    public double Spacing;

    /// <summary>Less than the problem's, where the cloud does not suit that.</summary>
    public int Order;
    public StencilStatus StencilStatus;

    /// <summary>The entries of the row, the diagonal among them.</summary>
    public int Length;
}

/// <summary>Whether a point has a row, or why not.</summary>
internal enum StencilStatus
{
    Ok,

    /// <summary>No quadratic can be fitted at a point with a flux, and the row is a mean of the neighbours.</summary>
    Averaged,
    Duplicate,
    Degenerate,
}

/// <summary>A row Σ βⱼ(u − uⱼ) = p·Δu + q·∂u/∂n, but for the βⱼ.</summary>
internal struct RowSummary<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>p. Unless it is negative, the row would make diffusion run backwards.</summary>
    public T PerLaplacian;

    /// <summary>q.</summary>
    public T PerFlux;

    /// <summary>
    /// The Lebesgue constant Σ|βⱼ|, by which the row magnifies errors; infinite if the fit is singular.
    /// </summary>
    public T Lebesgue;

    /// <summary>
    /// At least 1 if the neighbours spread in every direction, or the equation and the condition bear well on the row.
    /// Neighbours in a wavering file can be fitted without regard to either, and the row is then mere interpolation.
    /// </summary>
    public T Unisolvence;

    /// <summary>
    /// How much of the βⱼ's moments is left as p and q: 1 or more if all are positive. Where they nearly cancel, the
    /// row barely tells a Laplacian from an error of interpolation.
    /// </summary>
    public T Coherence;
}
