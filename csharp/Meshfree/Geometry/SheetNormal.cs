using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Guesses the normal at a Dirichlet point that was given none. Such points may form a sheet: a line in the plane, or a
/// surface in space. Planes through the node and its nearest nodes are tried, and the one wins in which the most other
/// nodes lie. A least-squares plane would be tilted by the nodes on the far side of a narrow gap.
/// </summary>
internal static class SheetNormal
{
    // The trial planes pass through this many of the nearest nodes. It was chosen by trial: more cost time, and fewer
    // might all be on the far side of a gap.
    private const int TrialNodes = 5;

    // A sheet's score, which counts the nodes in its plane, must be above these. They were chosen by trial, so that
    // the few nodes that define a plane do not make a sheet by themselves.
    private const double LeastScoreInPlane = 2.5, LeastScoreInSpace = 6;

    // A node's part in the score falls from 1 to 0 as the sine of its angle to the plane rises to the inverse of this.
    // It was chosen by trial, to allow for a curved sheet.
    private const double ScoreFalloff = 3;

    // Two directions define a plane only if the sine between them is above this, which was chosen by trial.
    private const double LeastSine = 0.3;

    // A node is straight above or below the plane beyond this cosine with the normal, and so many nodes per dimension
    // are looked at. Both were chosen by trial, to reach the next layer of a lattice.
    private const double StraightCosine = 0.9;
    private const int TestedPerDimension = 3;

    /// <summary>
    /// Returns the unit normal. It is zero if no plane holds many nodes, or if there are nodes on both sides of the
    /// best plane, as there are within a solid electrode.
    /// </summary>
    public static Vec3<Scalar64> Guess(Surface surface, int node)
    {
        ReadOnlySpan<int> near = surface.Near(node);
        Span<Vec3<Scalar64>> directions = stackalloc Vec3<Scalar64>[near.Length];
        for (int k = 0; k < near.Length; k++)
        {
            directions[k] = (surface.PointAt(near[k]) - surface.PointAt(node)).Unit();
        }

        Vec3<Scalar64> normal = BestNormal(directions, isFlat: surface.Dimensions == 2);
        int tested = Math.Min(directions.Length, TestedPerDimension * surface.Dimensions);
        return HasNodesOnBothSides(normal, directions[..tested]) ? default : normal;
    }

    private static Vec3<Scalar64> BestNormal(ReadOnlySpan<Vec3<Scalar64>> directions, bool isFlat)
    {
        Vec3<Scalar64> best = default;
        double bestScore = isFlat ? LeastScoreInPlane : LeastScoreInSpace;
        ReadOnlySpan<Vec3<Scalar64>> onlyZ = [Vectors.AlongZ];
        for (int k = 0; k < Math.Min(directions.Length, TrialNodes); k++)
        {
            // In the plane one direction defines a line. In space it is paired with each of the nearer directions.
            foreach (Vec3<Scalar64> partner in isFlat ? onlyZ : directions[..k])
            {
                Vec3<Scalar64> normal = directions[k].Cross(partner);
                double sine = normal.Length();
                double score = sine > LeastSine ? Score(normal, sine, directions) : 0;
                if (score > bestScore)
                {
                    best = 1 / sine * normal;
                    bestScore = score;
                }
            }
        }

        return best;
    }

    private static double Score(Vec3<Scalar64> normal, double length, ReadOnlySpan<Vec3<Scalar64>> directions)
    {
        double score = 0;
        foreach (Vec3<Scalar64> direction in directions)
        {
            score += Math.Max(1 - (ScoreFalloff * Math.Abs(normal.Dot(direction)) / length), 0);
        }

        return score;
    }

    private static bool HasNodesOnBothSides(Vec3<Scalar64> normal, ReadOnlySpan<Vec3<Scalar64>> directions)
    {
        bool hasAbove = false;
        bool hasBelow = false;
        foreach (Vec3<Scalar64> direction in directions)
        {
            hasAbove |= normal.Dot(direction) > StraightCosine;
            hasBelow |= normal.Dot(direction) < -StraightCosine;
        }

        return hasAbove && hasBelow;
    }
}
