using Motes.Accuracy;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Vortex;

/// <summary>Some points whose velocities are judged together.</summary>
/// <param name="Slots">The points.</param>
/// <param name="IsFew">Whether each of them counts, or only their bulk.</param>
/// <param name="LeastSpeed">An error is taken relative to at least this speed.</param>
internal sealed record Sample(int[] Slots, bool IsFew, double LeastSpeed)
{
    public static double RootMeanSquare(IEnumerable<Vector> vectors)
    {
        double[] lengths = [.. vectors.Select(vector => vector.Length())];
        double unit = lengths.Max();
        return unit > 0 ? unit * Math.Sqrt(lengths.Average(length => length / unit * (length / unit))) : 0;
    }

    /// <summary>The relative error of some velocities at these points, given the right ones.</summary>
    public double Error(Vector[] found, Vector[] right)
    {
        double speed = Math.Max(RootMeanSquare(right), LeastSpeed);
        Vector[] errors = [.. found.Zip(right, (own, other) => 1 / speed * (own - other))];
        if (IsFew)
        {
            return errors.Zip(right, (error, own) => error.Length() / Math.Max(own.Length() / speed, 1)).Max();
        }

        // Near neighbours give single particles of a patch large errors, which change nothing of its shape. What counts
        // is the median error, and the part of the errors that makes the whole flow too fast or too slow.
        double median = Sampling.Quantile(errors.Select(error => error.Length()), 0.5);
        double alongFlow = errors.Zip(right, (error, own) => Vector.Dot(error, 1 / speed * own).Value).Average();
        return Math.Max(median, Math.Abs(alongFlow));
    }
}
