using System.Runtime.Intrinsics;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Holds a body as the fast multipole method stores it. Its x, y, z and mass are the four lanes of one vector, so that
/// a single instruction can measure it from a cell's centre.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct PointMass(Vector256<double> lanes)
{
    public readonly Vector256<double> Lanes = lanes;

    public Vec3<Scalar64> Position
    {
        [MethodImpl(AggressiveInlining)]
        get => new(Lanes[0], Lanes[1], Lanes[2]);
    }

    public double Mass
    {
        [MethodImpl(AggressiveInlining)]
        get => Lanes[3];
    }

    /// <summary>The same body, measured from another origin, whose fourth lane must be zero.</summary>
    [MethodImpl(AggressiveInlining)]
    public PointMass RelativeTo(Vector256<double> origin) => new(Lanes - origin);
}
