using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Samples a source close around the points at which a negative c absorbs heat within much less than a spacing. There
/// the true u is the mean of f/c over a thin layer of the width √(−k/c), and the computed u is f/c at the point itself.
/// The two differ if an edge of the source passes through the layer, which samples that are spread evenly would miss.
/// </summary>
internal static unsafe class ThinLayers
{
    // The samples lie this many widths from the point. An edge that is farther away changes u by under 5% of its jump.
    private const double Distance = 2.5;

    // An edge within that distance changes u by 4% to 50% of its jump, and this is about their geometric mean. Along
    // each axis, one sample lies beyond the edge if the edge crosses that axis. An oblique edge may count twice.
    private const double ShareOfJump = 0.15;

    // From this absorption on, the samples lie within about half a spacing of their point.
    private const double LeastAbsorption = 8;

    /// <summary>The weight of a negative c in a row, against 1 for its stencil. It is zero for any other c.</summary>
    public static double AbsorptionAt(Assembly assembly, int row) =>
        Math.Max(-assembly.DataAt(row).C.Value, 0) * Math.Abs(assembly.RowInfos[row].Summary.PerLaplacian.Value);

    /// <summary>
    /// For those of some rows that lie inside the domain and have thin layers, estimates the amount by which the
    /// source's mean over the layer exceeds its value at the point.
    /// </summary>
    public static List<(int Row, double Excess)> Sample(Assembly assembly, Sampler sampler, IEnumerable<int> candidates)
    {
        int[] rows = [.. candidates.Where(
            row => assembly.Domain.Surface.NodeOf(row) < 0 && AbsorptionAt(assembly, row) > LeastAbsorption)];
        if (rows.Length == 0)
        {
            return [];
        }

        double[] places = [.. rows.SelectMany(row => CoordinatesAround(assembly, row))];
        double[] values = new double[places.Length / assembly.Dimensions];
        Array.Fill(values, double.NaN);

        // Only a steady problem is sampled here. The entries name conditions, which a source does not need.
        fixed (double* pinnedPlaces = places, pinnedValues = values)
        fixed (long* entries = new long[values.Length])
        {
            sampler(Data.Source, time: 0, values.Length, pinnedPlaces, entries, pinnedValues);
        }

        IEnumerable<double> excesses = values
            .Chunk(values.Length / rows.Length)
            .Select(samples => ShareOfJump * samples.Sum(each => each - samples[0]));
        return [.. rows.Zip(excesses).Where(each => double.IsFinite(each.Second))];
    }

    /// <summary>The coordinates of a row's point, and then of a place to each side of it along each axis.</summary>
    private static IEnumerable<double> CoordinatesAround(Assembly assembly, int row)
    {
        // A row's data hold c over k.
        double unit = assembly.Problem.Cloud.Unit;
        double distance = unit * Distance / Math.Sqrt(-assembly.DataAt(row).C.Value);
        Vec3<Scalar64> point = unit * assembly.Domain.List.Points.PointAt(row);
        Vec3<Scalar64>[] directions =
            [default, new(1, 0, 0), new(-1, 0, 0), new(0, 1, 0), new(0, -1, 0), new(0, 0, 1), new(0, 0, -1)];
        return directions
            .Take(1 + (2 * assembly.Dimensions))
            .Select(direction => point + (distance * direction))
            .SelectMany(place => new[] { place.X.Value, place.Y.Value, place.Z.Value }.Take(assembly.Dimensions));
    }
}
