namespace Motes.Meshfree;

/// <summary>
/// Finds the ball with which a fit begins: the one that reaches the neighbour of a given rank. In a
/// <see cref="Metric"/> that is not enough. Where the files fan out from a curved wall, or end at a slanted one, a thin
/// ball passes between the points of the next files, and would become very long before it held enough. So there the
/// ball keeps about the length that it has on a lattice, and is made thicker in the next files until it meets them.
/// </summary>
internal static class FirstBall
{
    /// <summary>A fit's first radius is this many times the distance to the neighbour of the rank.</summary>
    /// <remarks>No ring of a lattice lies on the rim that this gives, so rounding decides no point's fate.</remarks>
    public const double RadiusFactor = 1.21;

    // A stretched ball is from the first to the second multiple of its length within a lattice. Beside a wall it has
    // to be longer than within, since only half of it holds points.
    private const double LeastLength = 0.9, MostLength = 1.6;

    // At least this share of the rank must lie in the outer files that the fit's order needs. Within a lattice, half of
    // it does or more.
    private const double LeastShareInOuterFiles = 0.25;

    // A file may be nearer than a whole number of spacings by this much, where the spacing is graded.
    private const double GradingAllowance = 0.4;

    // A ball becomes thicker by this factor at a time. A smaller one would need more searches.
    private const double Thickening = 1.6;

    /// <summary>
    /// The spacing of a lattice over the distance to its point of some rank. A disc of radius r holds about π·r²/s²
    /// points of spacing s. In space π stands in for 4π/3, since only a rough spacing is needed.
    /// </summary>
    public static double SpacingOverDistance(int rank, int dimensions) => Math.Pow(Math.PI / rank, 1.0 / dimensions);

    /// <summary>
    /// Returns the radius searched, and the distances to the nearest point and to that of the rank. The metric may
    /// change.
    /// </summary>
    public static (double Radius, double First, double Last) Find(Neighbourhood ball, int rank, int order, double guess)
    {
        while (ball.Metric is Metric metric)
        {
            double onLattice = metric.LongSpacing / SpacingOverDistance(rank, metric.Dimensions);
            double longest = MostLength * onLattice;
            ball.Find(longest);
            if (ball.Count >= rank)
            {
                (double first, double last) = Nearest.Within(ball, rank, longest);
                last = Math.Max(last, LeastLength * onLattice);
                if (CountInOuterFiles(ball, metric, order, RadiusFactor * last) >= LeastShareInOuterFiles * rank)
                {
                    return (longest, first, last);
                }
            }

            if (metric.Thickening == metric.Stretch)
            {
                return Nearest.Find(ball, rank, longest);
            }

            ball.Metric = metric with { Thickening = Math.Min(Thickening * metric.Thickening, metric.Stretch) };
        }

        return Nearest.Find(ball, rank, guess);
    }

    /// <summary>A polynomial of some order needs half as many files on each side of the centre's own.</summary>
    private static int CountInOuterFiles(Neighbourhood ball, Metric metric, int order, double radius)
    {
        int count = 0;
        for (int k = 0; k < ball.Count; k++)
        {
            bool isOuter = metric.FilesCrossed(ball.OffsetOf(ball.Indices[k])) > (order / 2) - GradingAllowance;
            count += isOuter && ball.Squares[k] <= radius * radius ? 1 : 0;
        }

        return count;
    }
}
