using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Knows where a cloud is stretched, as the mesh of a boundary layer is, and gives each such point its
/// <see cref="Metric"/>. The points there lie in <em>files</em>: rows of close points, with wide gaps between the rows.
/// Most clouds have none, so a sample is looked at first. If it shows any, each point is measured when it is first
/// asked for.
/// </summary>
internal sealed class Stretches
{
    // So many points of the whole cloud are sampled, and so many more of its boundary, where stretched cells are most
    // often found. The number trades the time of every solve against the size of a zone that could be missed.
    private const int Samples = 48;

    // A point counts as stretched only if the next file is too, along the same axis. So neither a finely divided wall
    // nor a few random points that happen to lie in a row make a cloud stretched. Beside a clear stretch, half of that
    // least one will do. A milder one is more often due to chance, so the two must agree to within the last share.
    private const double ClearStretch = 4.4, LeastStretchBeside = 1.35, MostMildDifference = 0.2;

    // In a random cloud a few points do pass that test. So a cloud counts as stretched only if the sample holds this
    // many points with a clear stretch, or if this share of it is stretched at all.
    private const int LeastClearSamples = 2;
    private const double LeastStretchedShare = 0.3;

    // A point that has been found not to be stretched has this in place of a metric.
    private static readonly object NotStretched = new();

    private readonly HostPoints points;
    private readonly int dimensions;

    // This stays empty if the sample has shown no stretched point. Two threads may fill one entry, with equal values.
    private readonly object?[] metrics = [];

    public Stretches(HostPoints points, Surface surface)
    {
        this.points = points;
        dimensions = surface.Dimensions;
        IEnumerable<int> nodes = Sample(surface.Count).Select(surface.RowOf);
        SpacingProbe probe = NewProbe();
        double[] found = [.. Sample(points.Count).Union(nodes).Select(row => Measure(probe, row)?.Stretch ?? 1)];
        if (found.Count(stretch => stretch >= ClearStretch) >= LeastClearSamples ||
            found.Count(stretch => stretch > 1) >= LeastStretchedShare * found.Length)
        {
            metrics = new object?[points.Count];
            LargestSampled = found.Max();
        }
    }

    /// <summary>Whether any point may have a metric.</summary>
    public bool MayExist => metrics.Length > 0;

    /// <summary>The largest stretch in the sample, or 1 if the cloud does not count as stretched.</summary>
    public double LargestSampled { get; } = 1;

    /// <summary>Each thread needs a probe of its own.</summary>
    public SpacingProbe NewProbe() => new(points, dimensions);

    /// <summary>A row's metric, or null if the cloud is not stretched there.</summary>
    public Metric? MetricOf(int row, SpacingProbe probe)
    {
        if (!MayExist)
        {
            return null;
        }

        metrics[row] ??= Measure(probe, row) ?? NotStretched;
        return metrics[row] as Metric;
    }

    private static IEnumerable<int> Sample(int count) =>
        Enumerable.Range(0, Math.Min(count, Samples)).Select(draw => CellList.Sample(draw, count));

    private static Metric? Measure(SpacingProbe probe, int row)
    {
        if (probe.Measure(row, out int rowBeside) is not Metric own)
        {
            return null;
        }

        Vec3<Scalar64>? magnified = probe.Measure(rowBeside, out _, LeastStretchBeside)?.Apply(own.ThinAxis);
        double beside = magnified?.Length() ?? 1;
        bool isAlike = Math.Abs(beside - own.Stretch) < MostMildDifference * own.Stretch;
        return (own.Stretch < ClearStretch ? isAlike : beside >= ClearStretch / 2) ? own : null;
    }
}
