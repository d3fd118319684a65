using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Accuracy;

/// <summary>
/// Tells chaos from an error of the method. In a chaotic system any two computations part in the end, however fine they
/// are. So this follows two twins of the system, whose starts differ in about the eleventh digit. The system is chaotic
/// if that difference grows by eight powers of ten.
/// </summary>
internal sealed class ChaosTest
{
    // Each body is displaced by this share of the distance to its nearest neighbour.
    private const double Displacement = 1e-11;

    // Regular orbits drift apart too, but by fewer powers of ten than this even in a thousand eccentric orbits.
    private const double PowersOfTen = 8;

    // A pair takes no part in the chaos if the difference of its separation stays below this.
    private const double MostDifferenceOfRegularPair = 1e-6;

    // A displacement must be well above the rounding of a position, which is this share of the system's extent.
    private const double LeastDisplacement = 1e-15;

    // The twins are compared at the first number of times. They must be apart at the second number of those in a row,
    // since the difference of regular twins also has a peak at each pericentre.
    private const int Samples = 64, SamplesApart = 3;

    private readonly SampledPath own, other;
    private readonly double smoothing;

    /// <summary>Follows the twins for some time, or until their work is used up.</summary>
    public ChaosTest(CheckedSubject subject, SystemState start, double duration)
    {
        // Far from the origin, the rounding of the positions would be larger than the displacement.
        SystemState centred = start with
        {
            Positions = Array.ConvertAll(start.Positions, position => position - start.Positions[0]),
            Velocities = Array.ConvertAll(start.Velocities, velocity => velocity - start.Velocities[0]),
        };
        Schedule steps = subject.StepsFor(duration, Samples);
        own = subject.Follow(centred, steps, Fineness.Twin, Work.OfTwin);
        other = subject.Follow(Displaced(centred), steps, Fineness.Twin, Work.OfTwin);
        smoothing = subject.Smoothing;
    }

    public double Cost => own.Cost + other.Cost;

    /// <summary>The mean time in which a difference grows tenfold, or null if the twins have not shown chaos.</summary>
    public double? TenfoldTime()
    {
        // A very tight pair gets a larger displacement, because of the rounding. It has less far to grow, since a
        // relative difference cannot grow much beyond 1.
        double atStart = Math.Max(Separations.WorstPair(other.States[0], own.States[0], smoothing).Error, Displacement);
        double apart = Math.Min(atStart * Math.Pow(10, PowersOfTen), Finding.MostQuietError);
        List<Finding> differences = Separations.Compare(other, own, smoothing);
        for (int sample = 0; sample + SamplesApart <= differences.Count; sample++)
        {
            if (differences.GetRange(sample, SamplesApart).TrueForAll(difference => difference.Error > apart))
            {
                return Math.Abs(differences[sample].Time) / PowersOfTen;
            }
        }

        return null;
    }

    /// <summary>
    /// Whether the twins still agree on the separation of two bodies, at some time or later. A planet far from a
    /// chaotic triple is such a case, and its error is the method's.
    /// </summary>
    public bool IsRegular(int first, int second, double time)
    {
        int last = Math.Min(own.Count, other.Count) - 1;
        if (Math.Abs(own.Times[last]) < Math.Abs(time) || own.Times[last] != other.Times[last])
        {
            return false;
        }

        Finding difference =
            Separations.WorstPair(other.States[last], own.States[last], smoothing, (a, b) => a == first && b == second);
        return difference.Error < MostDifferenceOfRegularPair;
    }

    private static SystemState Displaced(SystemState state)
    {
        Vector[] positions = [.. state.Positions];
        for (int body = 0; body < state.Count; body++)
        {
            Vector x = state.Positions[body];
            double rounding = LeastDisplacement * x.Length();
            IEnumerable<double> distances = state.Positions.Select(y => (y - x).Length());
            double nearest = distances.Where(distance => distance > 0).DefaultIfEmpty().Min();

            // Bodies on one spot stay so. The direction lies in the x-y plane, so that a planar system stays planar.
            int firstOnSpot = Array.FindIndex(state.Positions, y => (y - x).Length() == 0);
            (double sine, double cosine) = Math.SinCos(Math.Tau * Sampling.Share(firstOnSpot + 1));
            positions[body] += Math.Max(Displacement * nearest, rounding) * new Vector(cosine, sine, 0);
        }

        return state with { Positions = positions };
    }
}
