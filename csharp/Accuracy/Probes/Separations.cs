using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Accuracy;

/// <summary>Compares two computations of a few bodies by the separations of all their pairs.</summary>
/// <remarks>
/// A separation is the vector from one body to the other, so an error in the phase of an orbit counts.
/// </remarks>
internal static class Separations
{
    // The rounding of a position is no error of the method. It is at most this share of its distance from the origin.
    private const double Rounding = 4e-16;

    // One computation may merge or stop a pair a moment before the other does. So a pair is left out while it is, in
    // both, within this many times the distance at which it touches.
    private const double TouchingFactor = 2;

    // Two tracers do not act on each other, and may be on one spot by chance. So their separation counts as at least
    // this share of their distance from the nearest source.
    private const double LeastShareOfSourceDistance = 0.1;

    /// <summary>The worst pair at each time after the start that both paths have.</summary>
    /// <param name="found">The path that is judged.</param>
    /// <param name="reference">The path that stands for the truth.</param>
    /// <param name="smoothing">No separation counts as smaller than this.</param>
    /// <param name="counts">
    /// Chooses pairs by their indices, the lower first. Null takes all, and their drift too.
    /// </param>
    public static List<Finding> Compare(
        SampledPath found, SampledPath reference, double smoothing, Func<int, int, bool>? counts = null)
    {
        List<Finding> findings = [];
        int shared = Math.Min(found.Count, reference.Count), sample = 1;
        for (; sample < shared && found.Times[sample] == reference.Times[sample]; sample++)
        {
            Finding ofPairs = WorstPair(found.States[sample], reference.States[sample], smoothing, counts);
            Finding ofDrift =
                counts is null ? Drift(found.States[0], found.States[sample], reference.States[sample]) : default;
            findings.Add(ofPairs.OrWorse(ofDrift) with { Time = found.Times[sample] });
        }

        // Paths that stop at a touch end at slightly different times. Their last states are then compared as they are.
        bool endApart = sample < Math.Max(found.Count, reference.Count);
        if (endApart && found.Ending == Ending.Complete && reference.Ending == Ending.Complete)
        {
            Finding atEnds = WorstPair(found.States[^1], reference.States[^1], smoothing, counts);
            findings.Add(atEnds with { Time = found.Times[^1] });
        }

        return findings;
    }

    /// <summary>The largest relative error of any separation. It names the pair by their indices.</summary>
    public static Finding WorstPair(
        SystemState found, SystemState reference, double smoothing, Func<int, int, bool>? counts = null)
    {
        Finding worst = default;
        for (int second = 0; second < found.Count; second++)
        {
            double rounding = 2 * Rounding * reference.Positions[second].Length();
            for (int first = 0; first < second; first++)
            {
                if (counts?.Invoke(first, second) == false)
                {
                    continue;
                }

                Vector given = found.Positions[second] - found.Positions[first];
                Vector right = reference.Positions[second] - reference.Positions[first];
                double distance = right.Length(), reach = found.Reach(first, second);
                double miss = (given - right).Length() - rounding;
                double scale = Math.Max(Math.Max(distance, smoothing), reach);
                if (miss > worst.Error * scale && found.Strengths[first] == 0 && found.Strengths[second] == 0)
                {
                    scale = Math.Max(scale, LeastShareOfSourceDistance * DistanceToSource(reference, first));
                }

                if (miss > worst.Error * scale && Math.Max(distance, given.Length()) > TouchingFactor * reach)
                {
                    double error = scale > 0 ? Math.Min(miss / scale, double.MaxValue) : 1;
                    worst = new(error, Measure.Separation) { First = first, Second = second };
                }
            }
        }

        return worst;
    }

    private static double DistanceToSource(SystemState state, int body) => state.Sources()
        .Select(source => (state.Positions[source] - state.Positions[body]).Length())
        .DefaultIfEmpty()
        .Min();

    /// <summary>
    /// The error in the way that the bodies have travelled together. No separation shows it, as when a dipole of
    /// vortices flies too slowly. It is relative to that way, or to the bodies' extent if that is larger.
    /// </summary>
    private static Finding Drift(SystemState start, SystemState found, SystemState reference)
    {
        Vector miss = default, way = default;
        double extent = 0;
        for (int body = 0; body < start.Count; body++)
        {
            miss += 1.0 / start.Count * (found.Positions[body] - reference.Positions[body]);
            way += 1.0 / start.Count * (reference.Positions[body] - start.Positions[body]);
            extent = Math.Max(extent, (reference.Positions[body] - reference.Positions[0]).Length());
        }

        // The bodies' errors among themselves shift their mean too, but by less than half of this width.
        double width = 2 * extent;
        double error = (miss.Length() - (Rounding * reference.Positions[0].Length())) / Math.Max(way.Length(), width);
        return extent > 0 && error > 0 ? new(error, Measure.Drift) { Second = start.Count - 1 } : default;
    }
}
