using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Finds the distances from a centre to its nearest neighbour and to the neighbour of a given rank, such as the twelfth
/// nearest. It searches a ball, and enlarges the ball until it holds enough points. The distances do not depend on the
/// radius that is tried first, so the factors below affect only the speed.
/// </summary>
internal static class Nearest
{
    /// <summary>No two points of a cloud are this far apart in its unit, since they lie in a unit cube.</summary>
    public const double WholeCloud = 2;

    /// <summary>
    /// A search begins with this multiple of the distance found for the point before. The factor was chosen by trial:
    /// a smaller one repeats more searches, and a larger one lists more points in vain.
    /// </summary>
    public const double GuessMargin = 1.1;

    /// <summary>A first radius is at least this, since a radius of zero could never grow.</summary>
    public const double LeastGuess = 1e-100;

    // A ball with less than a quarter of the points wanted grows by the first factor, and any other by the second.
    // Both were chosen by trial.
    private const double FastGrowth = 2, SlowGrowth = 1.3;

    // A radius is widened by this factor so that rounding cannot drop the point on its rim.
    private const double RimMargin = 1.000001;

    // The histogram has this many bins, which was chosen by trial to leave only a few points in each.
    private const int Bins = 32;

    // The histogram's range is at least this, so that its inverse is finite.
    private const double LeastRange = 1e-300;

    /// <summary>
    /// Leaves at least <paramref name="rank"/> points in the ball, or all that there are. Returns the radius searched,
    /// and the distances to the nearest point and to the point of that rank.
    /// </summary>
    public static (double Radius, double First, double Last) Find(Neighbourhood ball, int rank, double guess)
    {
        double radius = guess;
        ball.Find(radius);
        while (ball.Count < rank && radius < WholeCloud)
        {
            radius *= ball.Count < rank / 4 ? FastGrowth : SlowGrowth;
            ball.Find(radius);
        }

        (double first, double last) = Within(ball, rank, radius);
        return (radius, first, last);
    }

    /// <summary>The same two distances among the points that a search of some radius has already listed.</summary>
    public static (double First, double Last) Within(Neighbourhood ball, int rank, double radius)
    {
        (double first2, double last2) = Select(ball.Squares, Math.Min(rank, ball.Count), radius * radius);
        return (Math.Sqrt(first2), Math.Sqrt(last2));
    }

    /// <summary>Leaves in the ball only the points up to a rank and their ties. Returns the last's distance.</summary>
    public static double Keep(Neighbourhood ball, int rank, double guess)
    {
        (double searched, _, double last) = Find(ball, rank, guess);
        Narrow(ball, searched, last);
        return last;
    }

    /// <summary>Leaves in a ball of the radius searched only the points up to the last distance.</summary>
    public static void Narrow(Neighbourhood ball, double searched, double last) =>
        ball.Resize(searched, Math.Min(searched, RimMargin * last));

    /// <summary>
    /// Finds the two distances on a GPU. A thread there has no room to list a whole ball, so it keeps only the
    /// <paramref name="rank"/> least squared distances, sorted by insertion in <paramref name="least"/>.
    /// </summary>
    public static void Find(in GpuPoints points, int index, int rank, double[] least, out double first, out double last)
    {
        int count = 0;
        for (double radius = points.Grid.Side; count < rank && radius < FastGrowth * WholeCloud; radius *= FastGrowth)
        {
            count = 0;
            Ball ball = new(points.Grid, points.PointAt(index), radius);
            while (ball.Next(points))
            {
                if (ball.Index == index || (count == rank && ball.Square >= least[rank - 1]))
                {
                    continue;
                }

                // Once the list is full, its largest entry is overwritten.
                count = Math.Min(count + 1, rank);
                int place = count - 1;
                while (place > 0 && least[place - 1] > ball.Square)
                {
                    least[place] = least[place - 1];
                    place--;
                }

                least[place] = ball.Square;
            }
        }

        first = count == 0 ? WholeCloud : Math.Sqrt(least[0]);
        last = count == 0 ? WholeCloud : Math.Sqrt(least[count - 1]);
    }

    /// <summary>
    /// Finds the least of some squared distances, and the one of a given rank. A histogram tells in which bin that rank
    /// lies, so that only the few values in this bin have to be sorted.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static (double First, double Last) Select(ReadOnlySpan<double> squares, int rank, double largest)
    {
        Span<int> counts = stackalloc int[Bins + 1];
        double first = WholeCloud * WholeCloud;
        double scale = Bins / Math.Max(largest, LeastRange);
        foreach (double square in squares)
        {
            counts[double.ConvertToIntegerNative<int>(square * scale)]++;
            first = double.MinNative(first, square);
        }

        int bin = 0;
        int rankInBin = rank;
        while (counts[bin] < rankInBin)
        {
            rankInBin -= counts[bin];
            bin++;
        }

        // The insertion sort uses minima and maxima, because the processor could not predict its branches.
        Span<double> least = stackalloc double[Math.Max(rankInBin, 1)];
        least.Fill(WholeCloud * WholeCloud);
        foreach (double square in squares)
        {
            if (double.ConvertToIntegerNative<int>(square * scale) == bin)
            {
                for (int k = least.Length - 1; k > 0; k--)
                {
                    least[k] = double.MinNative(least[k], double.MaxNative(least[k - 1], square));
                }

                least[0] = double.MinNative(least[0], square);
            }
        }

        return (first, least[^1]);
    }
}
