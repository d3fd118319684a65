using Motes.Integrators;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Accuracy;

/// <summary>
/// Measures the error that a fixed step makes on the bulk of a crowd, relative to the crowd's size. It takes one step,
/// and then the same in two halves. Their difference is multiplied by the number of steps that count.
/// </summary>
internal static class BulkProbe
{
    /// <summary>A larger crowd is first thinned to this many sources, and as many tracers.</summary>
    public const int MostBodies = 1024;

    // The bulk is this share of the bodies. The rest may be in close passes, which scatter a few but change no shape.
    private const double BulkShare = 0.9;

    // The flow is taken to magnify the sum of the steps' errors by at most this factor.
    private const double MostMagnification = 30;

    // Fewer steps than this would show little of that.
    private const int FewestStepsToShowGrowth = 8;

    // A whole step and its two halves make this many steps.
    private const double StepsOfComparison = 3;

    /// <param name="subject">Follows the bodies.</param>
    /// <param name="model">The crowd, thinned if it is large.</param>
    /// <param name="fallTime">The time in which a crowd of a given size would fall together from rest.</param>
    /// <param name="crossings">How many times the bodies may cross the crowd while their error still counts.</param>
    public static Probe Of(CheckedSubject subject, SystemState model, Func<double, double> fallTime, double crossings)
    {
        double dt = subject.Schedule.LengthAfter(0);
        Comparison first = Compare(subject, model, steps: 1, Work.OfStretch);
        double size = Spread(model.Positions);
        if (first.End is null || !(size > 0))
        {
            return new(default, first.Cost);
        }

        double way = Spread([.. first.End.Zip(model.Positions, (after, before) => after - before)]);
        double stepsToCross = Math.Min(size / way, fallTime(size) / Math.Abs(dt));
        double steps = Math.Clamp(crossings * stepsToCross, 1, subject.Schedule.Steps);
        double miss = steps * first.Miss, cost = first.Cost;

        // Over many crossings the flow can magnify the errors, as where a sheet rolls up. So as many of the steps are
        // taken as the work allows. Whatever they add beyond a large factor is put down to chaos.
        long affordable = (long)Math.Min(steps, Work.OfWholeRun / (StepsOfComparison * subject.StepCost(model)));
        if (crossings > 1 && affordable >= FewestStepsToShowGrowth)
        {
            Comparison longer = Compare(subject, model, affordable, Work.OfWholeRun);
            miss = longer.End is null ? miss : Math.Min(longer.Miss * steps / affordable, MostMagnification * miss);
            cost += longer.Cost;
        }

        Finding finding = new(miss / size, Measure.Bulk) { Time = steps * dt };
        return new(finding, cost) { Duration = Math.Min(stepsToCross, steps) * Math.Abs(dt) };
    }

    /// <summary>The median distance of some vectors from their middle. A few far ones cannot change it.</summary>
    public static double Spread(Vector[] vectors)
    {
        Vector middle = new(Median(axis: 0), Median(axis: 1), Median(axis: 2));
        return Sampling.Quantile(vectors.Select(vector => (vector - middle).Length()), 0.5);

        double Median(int axis) => Sampling.Quantile(vectors.Select(vector => vector.Along(axis)), 0.5);
    }

    private static Comparison Compare(CheckedSubject subject, SystemState model, long steps, double mostWork)
    {
        Schedule schedule = new(subject.Schedule.LengthAfter(0), steps);
        SampledPath whole = subject.Follow(model, schedule, Fineness.AsRun, mostWork);
        SampledPath halves = subject.Follow(model, schedule.Halved(), Fineness.AsRun, mostWork);
        if (whole.Ending != Ending.Complete || halves.Ending != Ending.Complete)
        {
            return new(End: null, Miss: 0, whole.Cost + halves.Cost);
        }

        Vector[] end = halves.States[^1].Positions;
        IEnumerable<double> misses = whole.States[^1].Positions.Zip(end, (found, finer) => (found - finer).Length());
        return new(end, Sampling.Quantile(misses, BulkShare), whole.Cost + halves.Cost);
    }

    /// <summary>Some whole steps beside the same in halves.</summary>
    /// <param name="End">The positions after the half steps, or null if either computation has failed.</param>
    /// <param name="Miss">The distance within which the two agree on the bulk of the bodies.</param>
    /// <param name="Cost">The work of both.</param>
    private readonly record struct Comparison(Vector[]? End, double Miss, double Cost);
}
