using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Measures a cloud's spacing at one point in each direction. The nearest neighbour gives the first axis. The nearest
/// neighbour that lies well off that axis gives the second, and in space the nearest that lies well off the plane of
/// those two gives the third. On a lattice these are the edges of its cell, however stretched that is.
/// </summary>
internal sealed class SpacingProbe(HostPoints points, int dimensions)
{
    // Spacings that differ by less than this factor count as equal. It is not a round number, so that rounding cannot
    // decide the matter on a lattice. Ordinary stencils of order 6 begin to fail at about this stretch.
    private const double LeastStretch = 1.55;

    // A neighbour lies well off a line or a plane if the square of the sine of its angle to it is above this. That is
    // about 43°, so the diagonal of a square lattice lies beyond it in spite of rounding.
    private const double OffAxisSine2 = 0.47;

    // So many points in a row before the next file are hardly ever there by chance.
    private const int PointsOfClearFile = 4;

    // The points within the first share of the distance to the next file may stray from their own by the second share.
    // Both were chosen by trial, to tell a file from a chance row within a band of scattered points.
    private const double ClearlyNearer = 0.99, MostWavering = 0.1;

    // A search that has not found the next axis widens by this factor, which affects only the speed.
    private const double Growth = 1.6;

    private readonly BallList ball = new();
    private double guess = points.Grid.Side;
    private double radius;
    private Vec3<Scalar64> centre;

    /// <summary>Returns the metric that the spacings give, or null if they are about equal.</summary>
    /// <param name="row">The point.</param>
    /// <param name="rowBeside">The neighbour that has given the longest spacing.</param>
    /// <param name="leastStretch">The least ratio of two spacings that counts.</param>
    public Metric? Measure(int row, out int rowBeside, double leastStretch = LeastStretch)
    {
        centre = points.PointAt(row);
        radius = guess;
        ball.Find(points, centre, radius);
        Span<Vec3<Scalar64>> axes = stackalloc Vec3<Scalar64>[dimensions];
        Span<double> spacings = stackalloc double[dimensions];
        rowBeside = row;
        for (int axis = 0; axis < dimensions; axis++)
        {
            if (FindNearestOff(axes[..axis]) is not int found)
            {
                return null;
            }

            rowBeside = found;
            Vec3<Scalar64> offset = points.PointAt(found) - centre;
            if (axis == 1)
            {
                (axes[0], spacings[0]) = MeasureFile(axes[0], offset.Length());
            }

            Vec3<Scalar64> across = PerpendicularPart(offset, axes[..axis]);
            spacings[axis] = across.Length();
            axes[axis] = across.Unit();
        }

        guess = Math.Max(Growth * spacings[^1], Nearest.LeastGuess);
        return TryEvenOut(spacings, leastStretch) ? new(axes, spacings) : null;
    }

    private static Vec3<Scalar64> PerpendicularPart(Vec3<Scalar64> offset, ReadOnlySpan<Vec3<Scalar64>> axes)
    {
        foreach (Vec3<Scalar64> axis in axes)
        {
            offset = offset.PerpendicularTo(axis);
        }

        return offset;
    }

    /// <summary>Makes spacings that differ little equal. Returns false if all of them do.</summary>
    private static bool TryEvenOut(Span<double> spacings, double leastStretch)
    {
        bool hasStep = false;
        for (int axis = 1; axis < spacings.Length; axis++)
        {
            if (spacings[axis] >= leastStretch * spacings[axis - 1])
            {
                hasStep = true;
            }
            else
            {
                spacings[axis] = Math.Sqrt(spacings[axis] * spacings[axis - 1]);
                spacings[axis - 1] = spacings[axis];
            }
        }

        return hasStep;
    }

    /// <summary>The nearest point that lies well off the line or the plane of some axes, if there is any.</summary>
    [MethodImpl(AggressiveOptimization)]
    private int? FindNearestOff(ReadOnlySpan<Vec3<Scalar64>> axes)
    {
        while (true)
        {
            int? nearest = null;
            double least = double.MaxValue;
            for (int k = 0; k < ball.Count; k++)
            {
                double square = ball.Squares[k];
                if (square < least && PerpendicularPart(OffsetOf(k), axes).LengthSquared.Value > OffAxisSine2 * square)
                {
                    least = square;
                    nearest = ball.Indices[k];
                }
            }

            if (nearest is not null || radius > Nearest.WholeCloud)
            {
                return nearest;
            }

            radius *= Growth;
            ball.Find(points, centre, radius);
        }
    }

    /// <summary>
    /// The direction and the spacing of the file through the centre, from all points that are nearer than the next
    /// file. The nearest point alone would give a poor direction if the file wavers.
    /// </summary>
    private (Vec3<Scalar64> Direction, double Spacing) MeasureFile(Vec3<Scalar64> toNearest, double distanceToNextFile)
    {
        Vec3<Scalar64> sum = default;
        double ahead = double.PositiveInfinity;
        double behind = double.PositiveInfinity;
        int count = 0;
        for (int k = 0; k < ball.Count; k++)
        {
            Vec3<Scalar64> offset = OffsetOf(k);
            double along = toNearest.Dot(offset);
            bool isInFile = along * along > (1 - OffAxisSine2) * ball.Squares[k];
            if (isInFile && ball.Squares[k] <= distanceToNextFile * distanceToNextFile)
            {
                count++;
                sum += Math.Sign(along) * offset;
                ahead = along > 0 ? Math.Min(ahead, along) : ahead;
                behind = along < 0 ? Math.Min(behind, -along) : behind;
            }
        }

        // One or two points may be close by chance, so they show no more than their number allows.
        double spacing = double.IsFinite(behind) ? Math.Max(ahead, behind) : ahead;
        double leastSpacing = count < PointsOfClearFile ? distanceToNextFile / (count + 1) : 0;
        bool isFile = !sum.IsZero() && IsStraight(sum.Unit(), distanceToNextFile);
        return isFile ? (sum.Unit(), Math.Max(spacing, leastSpacing)) : (toNearest, distanceToNextFile);
    }

    /// <summary>
    /// Whether all points that are clearly nearer than the next file lie close to a line through the centre.
    /// </summary>
    private bool IsStraight(Vec3<Scalar64> direction, double distanceToNextFile)
    {
        for (int k = 0; k < ball.Count; k++)
        {
            bool isNearer = Math.Sqrt(ball.Squares[k]) < ClearlyNearer * distanceToNextFile;
            if (isNearer && OffsetOf(k).PerpendicularTo(direction).Length() > MostWavering * distanceToNextFile)
            {
                return false;
            }
        }

        return true;
    }

    private Vec3<Scalar64> OffsetOf(int k) => points.PointAt(ball.Indices[k]) - centre;
}
