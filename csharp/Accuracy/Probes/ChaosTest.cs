using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Accuracy;

/// <summary>
/// Tells chaos from an error of the method. In a chaotic system any two computations part in the end, however fine
/// they are. So this follows the system twice from two starts that differ in about the
/// eleventh digit. The system is chaotic if that difference grows by eight powers of ten.
/// </summary>
internal static class ChaosTest
{
    // Each body is displaced by this share of the distance to its nearest neighbour.
    private const double Displacement = 1e-11;

    // Regular orbits drift apart too, but by less than this factor even in a thousand eccentric orbits.
    private const double PowersOfTen = 8;

    // A displacement must be well above the rounding of a position, which goes as its distance from the origin.
    private const double LeastDisplacement = 1e-15;

    // The twins are compared at the first number of times. They must be apart at the second number of those in a row,
    // since the difference of regular twins also has a peak at each pericentre.
    private const int Samples = 64, SamplesApart = 3;

    /// <summary>
    /// The mean time in which a difference grows tenfold, or null if the system is not chaotic within the duration.
    /// </summary>
    public static double? TenfoldTime(CheckedSubject subject, SystemState start, double duration, ref double cost)
    {
        SystemState twin = Displaced(start);
        Schedule steps = subject.StepsFor(duration, Samples);
        SampledPath own = subject.Follow(start, steps, Fineness.Twin, Work.OfTwin);
        SampledPath other = subject.Follow(twin, steps, Fineness.Twin, Work.OfTwin);
        cost += own.Cost + other.Cost;

        double atStart = Math.Max(Separations.WorstPair(twin, start, subject.Smoothing).Error, Displacement);
        double apart = Math.Min(atStart * Math.Pow(10, PowersOfTen), Finding.MostQuietError);
        List<Finding> differences = Separations.Compare(other, own, subject.Smoothing);
        for (int sample = 0; sample < differences.Count; sample++)
        {
            if (differences.Skip(sample).Take(SamplesApart).All(difference => difference.Error > apart))
            {
                return Math.Abs(differences[sample].Time) / PowersOfTen;
            }
        }

        return null;
    }

    private static SystemState Displaced(SystemState state)
    {
        Vector[] positions = [.. state.Positions];
        for (int body = 0; body < state.Count; body++)
        {
            Vector x = state.Positions[body];
            double nearest = state.Positions.Select(y => (y - x).Length()).Where(d => d > 0).DefaultIfEmpty().Min();
            double size = Math.Max(Displacement * nearest, LeastDisplacement * x.Length());

            // The direction lies in the x-y plane, so that a planar system stays planar.
            (double sine, double cosine) = Math.SinCos(Math.Tau * Sampling.Share(body + 1));
            positions[body] += size * new Vector(cosine, sine, 0);
        }

        return state with { Positions = positions };
    }
}
