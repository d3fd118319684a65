using System.Numerics;
using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.NBody;

/// <summary>
/// Estimates the error of approximate forces or potentials, by comparing them with the direct sum on a sample of the
/// bodies. The sample is stratified: the bodies are cut into equal runs in the tree's order, so that each run is one
/// region of space, and each round of sampling draws one body from every run. The draws use no random numbers.
/// </summary>
/// <param name="workspace">Gives the threads and the memory.</param>
/// <param name="particles">Gives the bodies' numbers and units.</param>
/// <param name="bodies">The bodies in the tree's order, with the sources first.</param>
/// <param name="kernels">These must be able to sum <see cref="BodiesPerRound"/> bodies on themselves.</param>
internal sealed unsafe class ForceSample<T, TReal, TParts>(
    Workspace workspace, Particles particles, Planes<T, TReal> bodies, PairKernels<T, TReal, TParts> kernels)
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
    where TParts : struct, IParts
{
    /// <summary>The direct sum on this many bodies costs about 2% of the tree's own sum.</summary>
    public const int BodiesPerRound = 32;

    // Sampling stops once the logarithm of the error is farther from that of the limit than this margin, divided by the
    // number of rounds so far. Both numbers trade time against wrong verdicts, and were chosen by trial.
    private const double LogMargin = 0.6;
    private const int MostRounds = 8;

    // A body at a point of balance has no force to compare its error with. So the square of each force is raised to at
    // least this share of a small one in the sample. The share was chosen by trial.
    private const double LeastShareOfSmallForce2 = 1e-3;

    // A sum is added to a total in doubles after this many sources, so that the rounding of floats stays small.
    private const int SourcesPerShortSum = 256;

    // A drawn body must not act on itself, so the sources are summed in segments, each of which is one task. The first
    // segments are the runs of sources before, between and after the drawn bodies. The last is the drawn bodies.
    private const int Segments = BodiesPerRound + 2, SegmentOfDrawn = Segments - 1;

    // These are the bodies of the present round, and their places in the tree's order, which must be ascending.
    private readonly Planes<T, TReal> drawn = Planes<T, TReal>.Alloc(workspace.Arena, BodiesPerRound, TParts.HasLows);
    private readonly int[] indices = new int[BodiesPerRound];

    // Each segment has three planes of totals, and its own room for the kernels' sums.
    private readonly double* segmentTotals = workspace.Arena.Alloc<double>(Segments * 3 * BodiesPerRound);
    private readonly Vec3<T>* segmentSums = workspace.Arena.Alloc<Vec3<T>>(Segments * BodiesPerRound / T.Count);

    /// <summary>Estimates the RMS relative error. The nearer that is to a limit, the more bodies are drawn.</summary>
    /// <param name="treeSums">The approximate sums, in the particles' planes.</param>
    /// <param name="weight">The factor that those sums carry, which for accelerations is G.</param>
    /// <param name="slotAt">Gives a body's slot among the particles, from its place in the tree's order.</param>
    /// <param name="limit">The value with which the caller will compare the error.</param>
    /// <param name="leastRounds">This should be above one if the errors vary much from body to body.</param>
    public double Error<TInteraction>(
        double* treeSums, double weight, Func<int, int> slotAt, double limit, int leastRounds = 1)
        where TInteraction : struct, IInteraction
    {
        List<Comparison> comparisons = [];
        for (int round = 1; ; round++)
        {
            Draw(round);
            SumOnDrawn<TInteraction>();
            for (int k = 0; k < BodiesPerRound; k++)
            {
                Vec3<Scalar64> exact = DirectSum(k);
                Vec3<Scalar64> approximate = 1 / weight * particles.At(treeSums, slotAt(indices[k]));
                comparisons.Add(new((approximate - exact).LengthSquared.Value, exact.LengthSquared.Value));
            }

            double error = RmsRelativeError(comparisons);
            bool isNearLimit = Math.Abs(Math.Log(error / limit)) < LogMargin / round;
            if (round == MostRounds || (round >= leastRounds && !isNearLimit))
            {
                return error;
            }
        }
    }

    /// <summary>Replaces the accelerations of some bodies by the direct sum.</summary>
    /// <param name="chosen">Their places in the tree's order. They must fill a whole number of rounds.</param>
    /// <param name="accelerations">The accelerations of all bodies, in the particles' planes.</param>
    /// <param name="slotAt">Gives a body's slot among the particles, from its place in the tree's order.</param>
    public void Replace(IEnumerable<int> chosen, double* accelerations, Func<int, int> slotAt)
    {
        foreach (int[] round in chosen.Chunk(BodiesPerRound))
        {
            Array.Sort(round);
            round.CopyTo(indices, 0);
            SumOnDrawn<Acceleration>();
            for (int k = 0; k < BodiesPerRound; k++)
            {
                particles.Set(accelerations, slotAt(indices[k]), particles.ScaledG * DirectSum(k));
            }
        }
    }

    private static double RmsRelativeError(List<Comparison> comparisons)
    {
        // The small force is the one that has one body for each round below it. A typical force would not do, since a
        // whole region may have far weaker forces than the others.
        int rounds = comparisons.Count / BodiesPerRound;
        double smallForce2 = comparisons.Select(each => each.Size2).Order().ElementAt(rounds);
        double least2 = LeastShareOfSmallForce2 * smallForce2;
        return Math.Sqrt(comparisons.Average(each => each.Error2 / Math.Max(each.Size2, least2)));
    }

    private void Draw(int round)
    {
        long wanted = particles.Count - particles.FirstWanted;
        for (int k = 0; k < BodiesPerRound; k++)
        {
            int first = (int)(wanted * k / BodiesPerRound);
            int end = (int)(wanted * (k + 1) / BodiesPerRound);
            indices[k] = particles.FirstWanted + first + CellList.Sample((round * BodiesPerRound) + k, end - first);
        }
    }

    private void SumOnDrawn<TInteraction>()
        where TInteraction : struct, IInteraction
    {
        for (int k = 0; k < BodiesPerRound; k++)
        {
            for (int plane = 0; plane < Planes<T, TReal>.PlaneCount(TParts.HasLows); plane++)
            {
                drawn.Data[(plane * drawn.Stride) + k] = bodies.Data[(plane * bodies.Stride) + indices[k]];
            }
        }

        workspace.Team.For(Segments, (segment, _) => SumSegment<TInteraction>(segment));
    }

    private void SumSegment<TInteraction>(int segment)
        where TInteraction : struct, IInteraction
    {
        bool isOwnSet = segment == SegmentOfDrawn;
        Vec3<T>* sums = segmentSums + (segment * BodiesPerRound / T.Count);
        double* totals = TotalsOf(segment);
        new Span<double>(totals, 3 * BodiesPerRound).Clear();
        (int start, int end) = SourcesOf(segment);
        for (int first = start; first < end; first += SourcesPerShortSum)
        {
            new Span<TReal>(sums, 3 * BodiesPerRound).Clear();
            Planes<T, TReal> sources = isOwnSet ? drawn : bodies.From(first);
            int count = Math.Min(SourcesPerShortSum, end - first);
            kernels.SumOneWay<TInteraction>(drawn, BodiesPerRound, sources, count, isOwnSet, sums);
            Widening.Add<T, TReal>(sums, BodiesPerRound, new(1, 1, 1), totals, BodiesPerRound);
        }
    }

    /// <summary>The range of a segment's sources. The last segment's range is among the drawn bodies.</summary>
    private (int Start, int End) SourcesOf(int segment)
    {
        if (segment == SegmentOfDrawn)
        {
            return (0, indices.Count(index => index < particles.Sources));
        }

        int start = segment == 0 ? 0 : indices[segment - 1] + 1;
        int end = segment == BodiesPerRound ? particles.Count : indices[segment];
        return (start, Math.Min(end, particles.Sources));
    }

    /// <summary>Adds up the segments' totals for one of the drawn bodies.</summary>
    private Vec3<Scalar64> DirectSum(int k)
    {
        Vec3<Scalar64> sum = default;
        for (int segment = 0; segment < Segments; segment++)
        {
            double* x = TotalsOf(segment) + k;
            sum += new Vec3<Scalar64>(x[0], x[BodiesPerRound], x[2 * BodiesPerRound]);
        }

        return sum;
    }

    private double* TotalsOf(int segment) => segmentTotals + (3 * BodiesPerRound * segment);

    /// <summary>The squares of one body's error and of its direct sum.</summary>
    private readonly record struct Comparison(double Error2, double Size2);
}
