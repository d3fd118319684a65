using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Stands for the piece of wall around one node of the boundary: a flat disc in the node's tangent plane, or a line
/// segment if the cloud is flat. It tells whether a line of sight crosses it. <see cref="DiscBuilder"/> makes it.
/// </summary>
/// <param name="Centre">The node's position.</param>
/// <param name="Normal">The unit normal. It points outward, except on a sheet, where it may point either way.</param>
/// <param name="Viewpoint">The place just inside the domain at which the node's lines of sight start and end.</param>
/// <param name="Radius">The radius, which is zero if there is no wall, as at a sharp corner.</param>
/// <param name="IsSheet">
/// Whether the node was given no normal. Its wall then has no known inside, and hides each side from the other.
/// </param>
/// <param name="ToEdge">
/// The vector from the centre to the edge of a reentrant corner, where the disc is cut off, or zero if none is near.
/// </param>
internal readonly record struct Disc(
    Vec3<Scalar64> Centre, Vec3<Scalar64> Normal, Vec3<Scalar64> Viewpoint, double Radius, bool IsSheet,
    Vec3<Scalar64> ToEdge)
{
    /// <summary>
    /// A viewpoint is this share of a spacing inside the domain, and a place nearer to a wall than that lies in it. The
    /// value was chosen by trial, to be far above rounding and below the width of a narrow gap.
    /// </summary>
    public const double Inset = 1e-4;

    // Two sheets are parallel if the cosine between their normals is above the first number, and each one's height
    // over the other is the same to within the second factor. Both were chosen by trial, to allow for curved gaps.
    private const double ParallelCosine = 0.9, HeightFactor = 2;

    /// <summary>Gives 1 if a line leaves the domain through the disc, −1 if it enters, and 0 if it misses.</summary>
    [MethodImpl(AggressiveInlining)]
    public int Crossing(Vec3<Scalar64> start, Vec3<Scalar64> end)
    {
        double startHeight = Normal.Dot(start - Centre);
        double endHeight = Normal.Dot(end - Centre);
        if ((startHeight > 0) == (endHeight > 0))
        {
            return 0;
        }

        // A point that lies in a sheet is seen from both sides.
        if (IsSheet && Math.Min(Math.Abs(startHeight), Math.Abs(endHeight)) < Inset * Radius)
        {
            return 0;
        }

        Vec3<Scalar64> hit = start - Centre + (startHeight / (startHeight - endHeight) * (end - start));
        if (hit.Length() > Radius || hit.Dot(ToEdge) > ToEdge.Dot(ToEdge))
        {
            return 0;
        }

        return endHeight > 0 ? 1 : -1;
    }

    public bool Contains(Vec3<Scalar64> place) =>
        Math.Abs(Normal.Dot(place - Centre)) < Inset * Radius && (place - Centre).Length() < Radius;

    /// <summary>The height of a parallel sheet along this disc's normal, or zero for any other disc.</summary>
    public double GapTo(in Disc other)
    {
        double cosine = Normal.Dot(other.Normal);
        double height = Normal.Dot(other.Centre - Centre);
        if (!(other.IsSheet && Math.Abs(cosine) > ParallelCosine && Math.Abs(height) > Inset * Radius))
        {
            return 0;
        }

        // This ratio is near 1 across a gap. Along one curved sheet it is negative, because two nodes there lie on the
        // same side of each other's planes.
        double ratio = cosine * other.Normal.Dot(other.Centre - Centre) / height;
        return ratio is > 1 / HeightFactor and < HeightFactor ? height : 0;
    }
}
