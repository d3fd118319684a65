using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Tells a fit the left sides of a point's equation, Δu + c·u, and of its condition, a·u + n·∇u, in the cloud's unit of
/// length. The right sides are not needed, since the row is linear in them.
/// </summary>
internal struct PointData<T>
    where T : unmanaged, ILanes<T>
{
    public T C, A;
    public Vec3<T> Normal;

    /// <summary>
    /// The factors of the three pure second derivatives in the Laplacian. They are 1 unless the fit is made in a
    /// <see cref="Metric"/>. Lengths are then those along its thin axis, whose factor stays 1.
    /// </summary>
    public Vec3<T> Laplacian;

    /// <summary>This is 1 if the Laplacian's weight in the row must be negative whatever c is, or else 0.</summary>
    public T NeedsStability;
}
