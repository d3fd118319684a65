using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>The piece of wall about a node of the boundary.</summary>
/// <param name="Centre">The node.</param>
/// <param name="Normal">Outward, except on a sheet.</param>
/// <param name="Eye">From where the node looks, and is seen.</param>
/// <param name="Radius">Zero if there is no wall, as at a sharp corner.</param>
/// <param name="IsSheet">The node has no normal of its own, so its wall hides each side from the other.</param>
/// <param name="End">Points to the edge of a reentrant corner, where the wall ends; zero if none is near.</param>
internal readonly record struct Disc(
    Vec3<Scalar64> Centre, Vec3<Scalar64> Normal, Vec3<Scalar64> Eye, double Radius, bool IsSheet, Vec3<Scalar64> End)
{
    /// <summary>The eye is this share of a spacing inside the domain.</summary>
    public const double Inset = 1e-4;

    /// <summary>It reaches just past the next node of its own face, in every direction.</summary>
    public static Disc About(Surface surface, int node)
    {
        (Vec3<Scalar64> centre, Vec3<Scalar64> given) = (surface.PointAt(node), surface.NormalAt(node));
        Vec3<Scalar64> normal = given.IsZero() ? NormalOfSheet(surface, node) : given, end = default;
        Vec3<Scalar64> one = normal.Cross(surface.Dimensions == 2 ? new(0, 0, 1) : new(0.53, 0.67, 0.79));
        Vec3<Scalar64> other = surface.Dimensions == 2 ? default : normal.Cross(one);
        (double radius, int quadrants) = (0, normal.IsZero() ? 15 : 0);
        foreach (int next in surface.Near(node))
        {
            (Vec3<Scalar64> d, Vec3<Scalar64> own) = (surface.PointAt(next) - centre, surface.NormalAt(next));
            (double length, double rise) = (d.Length(), Math.Abs(normal.Dot(d)));
            if (rise >= 0.6 * length || given.Dot(own) < -0.5)
            {
                continue;
            }

            int quadrant = 1 << ((one.Dot(d) > 0 ? 1 : 0) + (other.Dot(d) > 0 ? 2 : 0));
            radius = (quadrants & quadrant) == 0 ? length * (own.Dot(d) < -0.01 * length ? 0.999 : 1.01) : radius;
            quadrants |= quadrant;
            if (end.IsZero() && rise < 0.1 * length && own.Dot(d) < -0.2 * length)
            {
                Vec3<Scalar64> across = (own - (own.Dot(normal) * normal)).Unit();
                end = 0.999 * across.Dot(d) * across;
            }
        }

        return new(centre, normal, centre - (Inset * surface.Spacing(node) * given), radius, given.IsZero(), end);
    }

    /// <summary>1 if a line leaves the domain by it, −1 if the line enters by it, and otherwise 0.</summary>
    [MethodImpl(AggressiveInlining)]
    public int Crossing(Vec3<Scalar64> eye, Vec3<Scalar64> seen)
    {
        double from = Normal.Dot(eye - Centre), to = Normal.Dot(seen - Centre);
        if ((from > 0) == (to > 0) || (IsSheet && Math.Min(Math.Abs(from), Math.Abs(to)) < Inset * Radius))
        {
            return 0;
        }

        Vec3<Scalar64> hit = eye - Centre + (from / (from - to) * (seen - eye));
        return hit.Length() > Radius || hit.Dot(End) > End.Dot(End) ? 0 : to > 0 ? 1 : -1;
    }

    public bool Holds(Vec3<Scalar64> place) =>
        Math.Abs(Normal.Dot(place - Centre)) < Inset * Radius && (place - Centre).Length() < Radius;

    /// <summary>
    /// The height of a parallel sheet along the normal; zero for any other. Along one curved sheet, two nodes lie on
    /// the same side of each other's planes.
    /// </summary>
    public double GapTo(in Disc other)
    {
        double cosine = Normal.Dot(other.Normal), height = Normal.Dot(other.Centre - Centre);
        return other.IsSheet && Math.Abs(cosine) > 0.9 && Math.Abs(height) > Inset * Radius &&
            cosine * other.Normal.Dot(other.Centre - Centre) / height is > 0.5 and < 2 ? height : 0;
    }

    /// <summary>
    /// Of the plane through some of the nearest nodes that holds the most others. Zero if none holds many, or if
    /// there are nodes on both sides of it, as within a solid electrode.
    /// </summary>
    private static Vec3<Scalar64> NormalOfSheet(Surface surface, int node)
    {
        ReadOnlySpan<int> near = surface.Near(node);
        (Vec3<Scalar64> centre, bool isFlat) = (surface.PointAt(node), surface.Dimensions == 2);
        Span<Vec3<Scalar64>> ways = stackalloc Vec3<Scalar64>[near.Length];
        for (int k = 0; k < near.Length; k++)
        {
            ways[k] = (surface.PointAt(near[k]) - centre).Unit();
        }

        (Vec3<Scalar64> best, double most) = (default, isFlat ? 2.5 : 6);
        for (int one = 0; one < Math.Min(near.Length, 5); one++)
        {
            for (int other = 0; other < (isFlat ? 1 : one); other++)
            {
                Vec3<Scalar64> normal = ways[one].Cross(isFlat ? new(0, 0, 1) : ways[other]);
                (double length, double held) = (normal.Length(), 0);
                foreach (Vec3<Scalar64> way in length > 0.3 ? ways : [])
                {
                    held += Math.Max(1 - (3 * Math.Abs(normal.Dot(way)) / length), 0);
                }

                (best, most) = held > most ? (1 / length * normal, held) : (best, most);
            }
        }

        (bool above, bool below) = (false, false);
        foreach (Vec3<Scalar64> way in ways[..Math.Min(ways.Length, 3 * surface.Dimensions)])
        {
            (above, below) = (above || best.Dot(way) > 0.9, below || best.Dot(way) < -0.9);
        }

        return above && below ? default : best;
    }
}
