using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// The distances to a point's nearest neighbours. They do not depend on the guess that a search begins with.
/// </summary>
internal static class Nearest
{
    // No two points of a cloud are this far apart in its unit.
    public const double Everything = 2;

    /// <summary>
    /// Leaves in the ball at least <paramref name="rank"/> points, or all, and returns its radius and the distances
    /// to the nearest and to the last of those.
    /// </summary>
    public static (double Radius, double First, double Last) Find(Neighbourhood ball, int rank, double guess)
    {
        ball.Find(guess);
        while (ball.Count < rank && guess < Everything)
        {
            ball.Find(guess *= ball.Count < rank / 4 ? 2 : 1.3);
        }

        (double first, double last) = Select(ball.Squares, Math.Min(rank, ball.Count), guess * guess);
        return (guess, Math.Sqrt(first), Math.Sqrt(last));
    }

    /// <summary>The same for a GPU's thread, which has no room for a list, but for the least few.</summary>
    public static void Find(in GpuPoints points, int index, int rank, double[] least, out double first, out double last)
    {
        int count = 0;
        for (double radius = points.Grid.Side; count < rank && radius < 2 * Everything; radius *= 2)
        {
            count = 0;
            for (Ball ball = new(points.Grid, points.PointAt(index), radius); ball.Next(points);)
            {
                if (ball.Index != index && (count < rank || ball.Square < least[rank - 1]))
                {
                    int k = count < rank ? count++ : rank - 1;
                    for (; k > 0 && least[k - 1] > ball.Square; k--)
                    {
                        least[k] = least[k - 1];
                    }

                    least[k] = ball.Square;
                }
            }
        }

        first = count == 0 ? Everything : Math.Sqrt(least[0]);
        last = count == 0 ? Everything : Math.Sqrt(least[count - 1]);
    }

    /// <summary>The least of some squares, and that of a rank, which a histogram narrows down to a few.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static (double First, double Last) Select(ReadOnlySpan<double> squares, int rank, double most)
    {
        const int Bins = 32;
        Span<int> counts = stackalloc int[Bins + 1];
        double first = Everything * Everything, scale = Bins / Math.Max(most, 1e-300);
        foreach (double square in squares)
        {
            counts[double.ConvertToIntegerNative<int>(square * scale)]++;
            first = double.MinNative(first, square);
        }

        int bin = 0;
        for (; counts[bin] < rank; bin++)
        {
            rank -= counts[bin];
        }

        // Insertion into the sorted least, by minima and maxima instead of branches.
        Span<double> least = stackalloc double[Math.Max(rank, 1)];
        least.Fill(Everything * Everything);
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
