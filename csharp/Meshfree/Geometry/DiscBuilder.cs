using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Makes the <see cref="Disc"/> of a boundary node from the nodes near it. The disc reaches just past the next node of
/// its own face in every direction, so that neighbouring discs overlap and leave no hole in the wall.
/// </summary>
internal static class DiscBuilder
{
    // A node is on another face if it is out of the disc's plane by the first share of its distance, or if the cosine
    // between the normals is below the second number. Both were chosen by trial, to follow a curved wall but not to
    // cross a corner or a crack.
    private const double MostSlope = 0.6, OppositeCosine = -0.5;

    // A disc reaches a little past the next node. Where the wall is concave it stops a little short, or it would jut
    // into the domain. The margins were chosen by trial, as was the least tilt of a normal that counts as concave.
    private const double Beyond = 1.01, Short = 0.999, ConcaveTilt = 0.01;

    // A node marks a reentrant edge if it is within the first slope of the disc's plane, and its normal tilts towards
    // the disc by more than the second number. Both were chosen by trial, to tell an edge from a curved wall.
    private const double EdgeSlope = 0.1, EdgeTilt = 0.2;

    // This direction is arbitrary. It is oblique so that the rows of a lattice do not lie on the quadrants' borders.
    private static readonly Vec3<Scalar64> Oblique = new(0.53, 0.67, 0.79);

    public static Disc Build(Surface surface, int node)
    {
        Vec3<Scalar64> centre = surface.PointAt(node);
        Vec3<Scalar64> givenNormal = surface.NormalAt(node);
        bool isSheet = givenNormal.IsZero();
        Vec3<Scalar64> normal = isSheet ? SheetNormal.Guess(surface, node) : givenNormal;
        Vec3<Scalar64> viewpoint = centre - (Disc.Inset * surface.Spacing(node) * givenNormal);
        double radius = normal.IsZero() ? 0 : Radius(surface, node, normal);
        return new(centre, normal, viewpoint, radius, isSheet, ToEdge(surface, node, normal));
    }

    /// <summary>The least radius that reaches the nearest node in each quadrant of the tangent plane.</summary>
    private static double Radius(Surface surface, int node, Vec3<Scalar64> normal)
    {
        Vec3<Scalar64> firstAxis = normal.Cross(surface.Dimensions == 2 ? Vectors.AlongZ : Oblique);
        Vec3<Scalar64> secondAxis = surface.Dimensions == 2 ? default : normal.Cross(firstAxis);
        Span<bool> isReached = [false, false, false, false];
        double radius = 0;
        foreach (int other in surface.Near(node))
        {
            Vec3<Scalar64> offset = surface.PointAt(other) - surface.PointAt(node);
            int quadrant = (firstAxis.Dot(offset) > 0 ? 1 : 0) + (secondAxis.Dot(offset) > 0 ? 2 : 0);
            if (!isReached[quadrant] && IsOnSameFace(surface, node, normal, other))
            {
                double distance = offset.Length();
                bool isConcave = surface.NormalAt(other).Dot(offset) < -ConcaveTilt * distance;
                radius = distance * (isConcave ? Short : Beyond);
                isReached[quadrant] = true;
            }
        }

        return radius;
    }

    /// <summary>The vector to the nearest reentrant edge of the node's face, or zero if none is near.</summary>
    private static Vec3<Scalar64> ToEdge(Surface surface, int node, Vec3<Scalar64> normal)
    {
        foreach (int other in surface.Near(node))
        {
            Vec3<Scalar64> offset = surface.PointAt(other) - surface.PointAt(node);
            Vec3<Scalar64> otherNormal = surface.NormalAt(other);
            double distance = offset.Length();
            bool isOnEdge =
                Math.Abs(normal.Dot(offset)) < EdgeSlope * distance && otherNormal.Dot(offset) < -EdgeTilt * distance;
            if (isOnEdge && IsOnSameFace(surface, node, normal, other))
            {
                Vec3<Scalar64> acrossEdge = otherNormal.PerpendicularTo(normal).Unit();
                Vec3<Scalar64> toEdge = Short * acrossEdge.Dot(offset) * acrossEdge;
                if (!toEdge.IsZero())
                {
                    return toEdge;
                }
            }
        }

        return default;
    }

    private static bool IsOnSameFace(Surface surface, int node, Vec3<Scalar64> normal, int other)
    {
        Vec3<Scalar64> offset = surface.PointAt(other) - surface.PointAt(node);
        return Math.Abs(normal.Dot(offset)) < MostSlope * offset.Length() &&
            surface.NormalAt(node).Dot(surface.NormalAt(other)) >= OppositeCosine;
    }
}
