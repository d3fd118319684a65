using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// The left sides of a point's equation, Δu + c·u, and of its condition, a·u + n·∇u, in the cloud's unit of length.
/// </summary>
internal struct PointData<T>
    where T : unmanaged, ILanes<T>
{
    public T C, A;
    public Vec3<T> Normal;

    /// <summary>1 if the Laplacian's weight in the row must be negative whatever c is, and else 0.</summary>
    public T NeedsStability;
}
