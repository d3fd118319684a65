using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Accuracy;

/// <summary>
/// Measures the error that a fixed step makes on the bulk of a crowd. It takes one step, and then the same in two
/// halves. Nobody looks at the phase of one star in a galaxy, so the error counts only for as many steps as the bodies
/// need to move by the crowd's own size, and it is taken relative to that size.
/// </summary>
internal static class BulkProbe
{
    /// <summary>A larger crowd is first thinned to this many sources, and as many tracers.</summary>
    public const int MostBodies = 1024;

    // The bulk is this share of the bodies. The rest may be in close passes, which scatter a few but change no shape.
    private const double BulkShare = 0.9;

    /// <param name="subject">Follows the bodies.</param>
    /// <param name="model">The crowd, thinned if it is large.</param>
    /// <param name="fallTime">The time in which a crowd of a given size would fall together from rest.</param>
    public static Probe Of(CheckedSubject subject, SystemState model, Func<double, double> fallTime)
    {
        double dt = subject.Schedule.LengthAfter(0);
        SampledPath whole = subject.Follow(model, new(dt, 1), Fineness.AsRun, Work.OfStretch);
        SampledPath halves = subject.Follow(model, new(dt / 2, 2), Fineness.AsRun, Work.OfStretch);
        if (whole.Ending != Ending.Complete || halves.Ending != Ending.Complete)
        {
            return new(default, whole.Cost + halves.Cost);
        }

        Vector[] end = whole.States[^1].Positions, finerEnd = halves.States[^1].Positions;
        double size = Spread(model.Positions);
        double way = Spread([.. finerEnd.Zip(model.Positions, (after, before) => after - before)]);
        double miss = Sampling.Quantile(end.Zip(finerEnd, (found, finer) => (found - finer).Length()), BulkShare);
        double stepsToCross = Math.Min(size / way, fallTime(size) / Math.Abs(dt));
        double steps = Math.Clamp(stepsToCross, 1, subject.Schedule.Steps);
        Finding finding = size > 0 ? new(steps * miss / size, Measure.Bulk) { Time = steps * dt } : default;
        return new(finding, whole.Cost + halves.Cost);
    }

    /// <summary>The median distance of some vectors from their middle. A few far ones cannot change it.</summary>
    public static double Spread(Vector[] vectors)
    {
        Vector middle = new(Median(axis: 0), Median(axis: 1), Median(axis: 2));
        return Sampling.Quantile(vectors.Select(vector => (vector - middle).Length()), 0.5);

        double Median(int axis) => Sampling.Quantile(vectors.Select(vector => vector.Along(axis)), 0.5);
    }
}
