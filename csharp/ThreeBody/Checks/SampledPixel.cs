namespace Motes.ThreeBody;

/// <summary>A pixel of a finished map, which is to be compared with a finer computation.</summary>
/// <param name="Point">Its place on the two axes.</param>
/// <param name="Count">The count that the map gives it.</param>
internal readonly record struct SampledPixel((double X, double Y) Point, int Count)
{
    // A count is off if it differs from the true one by more than this share of the true one.
    private const double Margin = 0.05;

    /// <summary>A finer computation that reaches this count has settled whether the map's count is off.</summary>
    public int DecisiveCount(int steps) => (int)Math.Min(steps, Math.Ceiling(Count / (1 - Margin)) + 1);

    /// <param name="reference">The finer computation.</param>
    /// <param name="hasFixedSteps">Whether the map's integrator takes fixed steps.</param>
    public Verdict CompareWith(ReferenceCount reference, bool hasFixedSteps)
    {
        // The true count is at least the reference's, even where that run was cut short.
        if (Count < (1 - Margin) * reference.Count)
        {
            return Verdict.TooEarly;
        }

        bool isLate = Count > (1 + Margin) * reference.Count;
        return reference.End switch
        {
            ReferenceEnd.OutOfSteps => Verdict.TooExpensive,
            _ when !isLate => Verdict.Right,

            // Fixed steps go blindly on through a collision. An adaptive map may rightly get a little further.
            ReferenceEnd.Failed when !hasFixedSteps => Verdict.Unknown,
            _ => Verdict.TooLate,
        };
    }
}

/// <summary>How a map's count compares with a finer one.</summary>
internal enum Verdict
{
    Right,
    TooEarly,
    TooLate,

    /// <summary>The finer computation needs more steps than it was allowed.</summary>
    TooExpensive,

    /// <summary>The finer computation has failed, so more steps would not help.</summary>
    Unknown,
}
