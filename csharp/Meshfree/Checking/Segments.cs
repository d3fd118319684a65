using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Holds short lines between neighbouring points of a cloud, along which the check samples the caller's functions. A
/// function that is smooth along a segment is what the values at the points suggest. One that is rough may hide an
/// edge, a spike or a film there, and its mean along the segment then tells what the points have missed.
/// </summary>
/// <remarks>
/// The segments and the places on them are spread by low-discrepancy sequences. So no place is favoured, and a film
/// that is far thinner than the spacing is still met by some of the segments that cross it.
/// </remarks>
internal sealed unsafe class Segments
{
    // A segment is sampled at its two ends, and at one place in each third of its length.
    private const int Samples = 5, InnerSamples = Samples - 2;

    // There are so many segments for each point, but no more than the second number unless the cloud is so large that
    // they would have fewer samples than it has points. So the samples never cost much more than the data did.
    private const int PerPoint = 4, Plenty = 3000;

    // A segment ends at the nearest of some of the stencil's points: one is drawn for every so many. That gives one of
    // the point's closest neighbours, in any direction.
    private const int NeighboursPerDraw = 8;

    // A segment along the boundary ends at one of so many nearest nodes, and the cosine between the two normals is at
    // least the last number, so that it cuts no corner.
    private const int NearInPlane = 2, NearInSpace = 6;
    private const double SameWallCosine = 0.95;

    // A function is rough if it leaves the parabola through three of the samples by this share of its range. A wave
    // does that once it has fewer than about three points to a wavelength. Stencils of a high order follow a cubic, so
    // for them the function must leave the cubic as well.
    private const double MostSmoothMiss = 0.05;

    // It must also leave the parabola by this share of its size, since a smaller edge could not matter.
    private const double LeastMiss = 0.02;

    // Half a wave fits a parabola well. So a function is rough too if the parabola's top rises above the straight line
    // between the ends by this share of the function's size.
    private const double MostBulgeInSpace = 0.5, MostBulgeInTime = 0.15;

    // An array jumps between two points if it changes by the first share of its size, and all other values in both
    // stencils are within the second share of the jump from one of the two.
    private const double LeastJump = 0.1, MostOffLevel = 0.1;

    // Such a jump may be anywhere between the two points. People often put it right at one of them, which is the worst
    // place, so one of the values is taken to hold for this share of the segment.
    private const double ShareOfOneValue = 0.95;

    // The first step is sampled from this share of its length on.
    private const double EarliestShare = 1e-3;

    // The fractional parts of the multiples of these numbers are evenly spread, and independent of each other.
    private const double PlaceStep = 0.7548776662466927, EndStep = 0.5698402909980532, StartStep = 0.4142135623730950;

    private readonly Assembly assembly;
    private readonly ArenaArray<double> places, values;
    private readonly ArenaArray<long> entries;
    private readonly List<Segment> segments;

    // After sampling in time, this is the number of the step. All segments then have their samples at the same shares.
    private long? sampledStep;
    private bool hasPlaces;

    private Segments(Arena arena, Assembly assembly, List<Segment> segments)
    {
        this.assembly = assembly;
        this.segments = segments;

        // These arrays hold the first sample of every segment, then the second, and so on.
        places = arena.AllocArray<double>(checked(Count * Samples * assembly.Dimensions));
        values = arena.AllocArray<double>(Count * Samples);
        entries = arena.AllocArray<long>(Count * Samples);
    }

    public int Count => segments.Count;

    /// <summary>The number of points, or of conditions' entries, that each segment stands for.</summary>
    public double Weight { get; private init; }

    private bool IsOnBoundary { get; init; }

    public static Segments Within(Arena arena, Assembly assembly)
    {
        int count = CountFor(assembly.Count);
        List<Segment> segments = new(count);
        for (int draw = 0; draw < count; draw++)
        {
            int row = Pick(draw, count, assembly.Count);
            if (assembly.IsDirichlet(row))
            {
                continue;
            }

            // Finite elements place a jump between two materials exactly.
            int other = DrawNeighbour(assembly, row, draw);
            if (assembly.Elements?.Mesh is not SimplexMesh mesh || !(mesh.IsInterface(row) || mesh.IsInterface(other)))
            {
                segments.Add(new(row, other, Entry: 0));
            }
        }

        return new(arena, assembly, segments) { Weight = (double)assembly.Count / count };
    }

    public static Segments AlongBoundary(Arena arena, Assembly assembly)
    {
        Surface surface = assembly.Domain.Surface;
        Conditions conditions = assembly.Problem.Conditions;
        Masks masks = new(conditions);
        int count = CountFor(surface.Count);
        List<Segment> segments = [];
        for (int draw = 0; draw < count && surface.Count > 1; draw++)
        {
            int node = Pick(draw, count, surface.Count);
            ReadOnlySpan<int> near = surface.Near(node, surface.Dimensions == 2 ? NearInPlane : NearInSpace);
            int other = near[(int)(near.Length * Fraction(draw * EndStep))];
            int point = assembly.Domain.PointOfNode(node);
            int otherPoint = assembly.Domain.PointOfNode(other);
            Vec3<Scalar64> normal = surface.NormalAt(node);
            bool isOnOneWall = normal.IsZero() || normal.Dot(surface.NormalAt(other)) > SameWallCosine;
            bool haveConditions = conditions.Has(point) && conditions.Has(otherPoint);
            if (isOnOneWall && haveConditions && masks.NameAlike(point, otherPoint))
            {
                segments.Add(new(surface.RowOf(node), surface.RowOf(other), masks.WinningEntryAt(point)));
            }
        }

        return new(arena, assembly, segments) { Weight = (double)surface.Count / count, IsOnBoundary = true };
    }

    /// <summary>The row at which a segment begins.</summary>
    public int RowOf(int segment) => segments[segment].Row;

    public void Sample(Sampler sampler, Data datum, double time)
    {
        PreparePlaces();
        sampledStep = null;
        values.Span.Fill(double.NaN);
        if (Count > 0)
        {
            sampler(datum, time, Count * Samples, places.Pointer, entries.Pointer, values.Pointer);
        }
    }

    /// <summary>
    /// Samples each segment's start alone, at times that lie within a step as the places do on a segment.
    /// </summary>
    public void SampleInTime(Sampler sampler, Data datum, long step, double begin, double end)
    {
        PreparePlaces();
        sampledStep = step;
        values.Span.Fill(double.NaN);

        // The run itself never asks for the data at time zero, where they need not be defined.
        double first = Math.Max(begin, EarliestShare * end);
        for (int sample = 0; sample < Samples && Count > 0; sample++)
        {
            double time = sample == Samples - 1 ? end : first + (ShareAt(0, sample) * (end - first));
            sampler(datum, time, Count, places.Pointer, entries.Pointer, values.Pointer + (sample * Count));
        }
    }

    /// <summary>
    /// Stands in for sampling where a datum is known only at the points. A segment across a jump gets the mean that it
    /// would have if the jump were displaced so that the larger value, or the larger inverse, holds for more of the
    /// segment. All others get no values within.
    /// </summary>
    /// <param name="valueAt">Gives the datum at a row.</param>
    /// <param name="isInverse">Whether the mean is that of the inverse, as for conductors in series.</param>
    public void SampleJumps(Func<int, double> valueAt, bool isInverse)
    {
        sampledStep = null;
        values.Span.Fill(double.NaN);
        for (int segment = 0; segment < Count; segment++)
        {
            (int row, int endRow, _) = segments[segment];
            double start = valueAt(row);
            double end = valueAt(endRow);
            values[segment] = start;
            values[((Samples - 1) * Count) + segment] = end;
            if (!IsJump(row, start, end, valueAt) || !IsJump(endRow, start, end, valueAt))
            {
                continue;
            }

            double least = Math.Min(start, end);
            double greatest = Math.Max(start, end);
            double mean = isInverse
                ? 1 / double.Lerp(1 / greatest, 1 / least, ShareOfOneValue)
                : double.Lerp(least, greatest, ShareOfOneValue);
            for (int sample = 1; sample <= InnerSamples; sample++)
            {
                values[(sample * Count) + segment] = mean;
            }
        }
    }

    /// <summary>Lists the segments along which the datum sampled last has values, and is not smooth.</summary>
    /// <param name="isRelative">
    /// Whether a change counts by its share of the value there, and not of the largest.
    /// </param>
    public IEnumerable<int> RoughOnes(bool isRelative = false)
    {
        double largest = 0;
        foreach (double value in values.Span)
        {
            largest = Math.Abs(value) > largest ? Math.Abs(value) : largest;
        }

        return Enumerable.Range(0, Count).Where(each => IsRough(each, isRelative ? Value(each, 0) : largest));
    }

    /// <summary>Lists once each row at which a rough segment begins or ends.</summary>
    public IEnumerable<int> RowsOfRoughOnes() =>
        RoughOnes().SelectMany(each => new[] { segments[each].Row, segments[each].EndRow }).Distinct();

    private bool IsJump(int row, double start, double end, Func<int, double> valueAt)
    {
        double jump = Math.Abs(end - start);
        if (jump <= LeastJump * Math.Max(Math.Abs(start), Math.Abs(end)))
        {
            return false;
        }

        Csr stencils = assembly.Stencils;
        for (int entry = stencils.Offsets[row]; entry < stencils.Offsets[row + 1]; entry++)
        {
            double value = valueAt(stencils.Columns[entry]);
            if (Math.Min(Math.Abs(value - start), Math.Abs(value - end)) > MostOffLevel * jump)
            {
                return false;
            }
        }

        return true;
    }

    [MethodImpl(AggressiveOptimization)]
    private bool IsRough(int segment, double size)
    {
        ReadOnlySpan<double> samples =
            [Value(segment, 0), Value(segment, 1), Value(segment, 2), Value(segment, 3), Value(segment, 4)];
        double start = samples[0];
        double rise = samples[^1] - start;
        double middle = ShareAt(segment, 2);
        double bulge = (samples[2] - start - (middle * rise)) / (middle * (1 - middle));
        Span<double> misses = stackalloc double[Samples];
        double least = Math.Min(start, samples[^1]);
        double greatest = Math.Max(start, samples[^1]);
        bool agreesWithStart = false;
        for (int k = 1; k <= InnerSamples; k++)
        {
            double share = ShareAt(segment, k);
            misses[k] = samples[k] - start - (share * (rise + (bulge * (1 - share))));
            least = Math.Min(least, samples[k]);
            greatest = Math.Max(greatest, samples[k]);
            agreesWithStart |= samples[k] == start;
        }

        double miss = Math.Max(Math.Abs(misses[1]), Math.Abs(misses[3]));
        if (sampledStep is null && assembly.RowInfos[RowOf(segment)].Order > 2)
        {
            miss = MissOfCubic(segment, misses[1], misses[3]);
        }

        // A segment is a chord of a curved wall, so its inner samples lie off the wall. A function that tests for being
        // on the wall, such as where(r == 1, 1, 0), then differs at all of them from its equal values at the two ends.
        bool hasLeftWall = IsOnBoundary && sampledStep is null && rise == 0 && !agreesWithStart;
        double mostSmoothMiss = Math.Max(MostSmoothMiss * (greatest - least), (LeastMiss + TurnAlong(segment)) * size);
        double mostBulge = (sampledStep is null ? MostBulgeInSpace : MostBulgeInTime) * size;
        bool isHalfWave = Math.Abs(bulge) / 4 > mostBulge;
        return (miss > mostSmoothMiss || isHalfWave) && double.IsFinite(miss) && !hasLeftWall;
    }

    /// <summary>
    /// Adds to the parabola the cubic that best removes its misses at the first and the last inner sample, and returns
    /// the size of the two misses that remain.
    /// </summary>
    private double MissOfCubic(int segment, double firstMiss, double lastMiss)
    {
        double atFirst = Cubic(ShareAt(segment, 1));
        double atLast = Cubic(ShareAt(segment, InnerSamples));
        return Math.Abs((firstMiss * atLast) - (lastMiss * atFirst)) / double.Hypot(atFirst, atLast);

        // This cubic is zero at the three samples that the parabola goes through.
        double Cubic(double share) => share * (share - ShareAt(segment, 2)) * (share - 1);
    }

    /// <summary>
    /// The angle by which a wall turns along a segment. Off the wall, a flux may be meant along the normal of either
    /// end, so a change by up to this share of its size says nothing about the wall itself.
    /// </summary>
    private double TurnAlong(int segment)
    {
        if (!IsOnBoundary || sampledStep is not null)
        {
            return 0;
        }

        Surface surface = assembly.Domain.Surface;
        (int row, int endRow, _) = segments[segment];
        return (surface.NormalAt(surface.NodeOf(row)) - surface.NormalAt(surface.NodeOf(endRow))).Length();
    }

    /// <summary>The values of the function sampled last at a segment's two ends.</summary>
    public (double Start, double End) EndsOf(int segment) => (Value(segment, 0), Value(segment, Samples - 1));

    /// <summary>The mean of some function of the values within a segment, less its mean at the two ends.</summary>
    public double Excess(int segment, Func<double, double> function)
    {
        (double start, double end) = EndsOf(segment);
        double excess = -(function(start) + function(end)) / 2;
        for (int sample = 1; sample <= InnerSamples; sample++)
        {
            excess += function(Value(segment, sample)) / InnerSamples;
        }

        return excess;
    }

    /// <summary>
    /// The same excess of the values themselves, but at least half of their mean distance from the line between the
    /// ends. A whole wave within a step adds nothing on average, and yet the state at the step's end feels it.
    /// </summary>
    public double ExcessInTime(int segment)
    {
        (double start, double end) = EndsOf(segment);
        double distance = 0;
        for (int sample = 1; sample <= InnerSamples; sample++)
        {
            double onLine = double.Lerp(start, end, ShareAt(segment, sample));
            distance += Math.Abs(Value(segment, sample) - onLine) / InnerSamples;
        }

        double excess = Excess(segment, value => value);
        return Math.CopySign(Math.Max(Math.Abs(excess), distance / 2), excess);
    }

    private static double Fraction(double number) => number - Math.Floor(number);

    private static int CountFor(int points) =>
        Math.Max((points / Samples) + 1, (int)Math.Min((long)PerPoint * points, Plenty));

    /// <summary>Draws one item from each of so many equal stretches of a list.</summary>
    private static int Pick(int draw, int draws, int items) =>
        (int)Math.Min((draw + Fraction(draw * StartStep)) * items / draws, items - 1);

    private static int DrawNeighbour(Assembly assembly, int row, int draw)
    {
        Csr stencils = assembly.Stencils;
        HostPoints points = assembly.Domain.List.Points;
        Metric? metric = assembly.MetricAt(row);
        int length = stencils.Offsets[row + 1] - stencils.Offsets[row];
        int nearest = row;
        double least = double.MaxValue;
        for (int turn = 0; turn <= length / NeighboursPerDraw || nearest == row; turn++)
        {
            double share = Fraction((draw * EndStep) + (turn * PlaceStep));
            int other = stencils.Columns[stencils.Offsets[row] + (int)(length * share)];
            Vec3<Scalar64> offset = points.PointAt(other) - points.PointAt(row);
            double square = (metric?.Apply(offset) ?? offset).LengthSquared.Value;
            if (other != row && square < least)
            {
                least = square;
                nearest = other;
            }
        }

        return nearest;
    }

    private double Value(int segment, int sample) => values[(sample * Count) + segment];

    /// <summary>How far along a segment a sample lies, from 0 to 1.</summary>
    private double ShareAt(int segment, int sample) => sample switch
    {
        0 => 0,
        Samples - 1 => 1,
        _ => (sample - 1 + Fraction(((sampledStep ?? segment) + 1) * PlaceStep)) / InnerSamples,
    };

    private void PreparePlaces()
    {
        for (int segment = 0; !hasPlaces && segment < Count; segment++)
        {
            WritePlaces(segment);
        }

        hasPlaces = true;
    }

    private void WritePlaces(int segment)
    {
        HostPoints points = assembly.Domain.List.Points;
        int dimensions = assembly.Dimensions;
        double unit = assembly.Problem.Cloud.Unit;
        Vec3<Scalar64> start = unit * points.PointAt(segments[segment].Row);
        Vec3<Scalar64> end = unit * points.PointAt(segments[segment].EndRow);
        for (int sample = 0; sample < Samples; sample++)
        {
            // The end is taken as it is, since rounding could move it across a jump of the function.
            Vec3<Scalar64> place = sample == Samples - 1 ? end : start + (ShareAt(segment, sample) * (end - start));
            ReadOnlySpan<double> coordinates = [place.X.Value, place.Y.Value, place.Z.Value];
            int index = (sample * Count) + segment;
            coordinates[..dimensions].CopyTo(places.Span[(index * dimensions)..]);
            entries[index] = segments[segment].Entry;
        }
    }

    /// <summary>
    /// The rows at a segment's two ends, and on the boundary the entry of the conditions to be sampled.
    /// </summary>
    private readonly record struct Segment(int Row, int EndRow, long Entry);
}
