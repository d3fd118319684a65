using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>What the assembly finds at a point, beside its row of the matrix.</summary>
internal struct RowInfo
{
    public RowSummary<Scalar64> Summary;
    public double Radius;
    public StencilStatus StencilStatus;

    /// <summary>The entries of the row, the diagonal among them.</summary>
    public int Length;
}

/// <summary>Whether a point has a row, or why not.</summary>
internal enum StencilStatus
{
    Ok,
    Duplicate,
    Degenerate,
}

/// <summary>A row u − Σ βⱼuⱼ = r, but for the βⱼ.</summary>
internal struct RowSummary<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>r.</summary>
    public T Right;

    /// <summary>What a source of 1 adds to r.</summary>
    public T PerSource;

    /// <summary>The sum of the magnitudes of r's terms.</summary>
    public T Magnitude;

    /// <summary>
    /// The Lebesgue constant Σ|βⱼ|, by which the row magnifies errors; infinite if the fit is singular.
    /// </summary>
    public T Lebesgue;

    /// <summary>
    /// At least 1 if the neighbours spread in every direction, or the equation and the condition bear well on the row.
    /// Neighbours in a wavering file can be fitted without regard to either, and the row is then mere interpolation.
    /// </summary>
    public T Unisolvence;
}
