using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>
/// What the extrapolation methods share (Gragg, 1965; Bulirsch and Stoer, 1966). Such a method crosses each step
/// several times, with 1, 2, 3, … leapfrog substeps. The leapfrog's error is a series in the square of its substep. So
/// a polynomial in that square, through all the crossings, gives the result for a substep of zero. Leaving out the
/// first crossing gives a result of lower order, and the difference between the two estimates the error.
/// </summary>
internal static class Richardson
{
    /// <summary>The factor by which a step shrinks at the most, as it does after an error that is NaN.</summary>
    public const double LeastFactor = 0.2;

    // The next step is aimed below the tolerance, so that few steps are refused, and it grows by at most the second
    // factor. Step controls commonly use values near these three.
    private const double Safety = 0.85, MostFactor = 3;

    /// <summary>The weight of one crossing in the extrapolated result.</summary>
    /// <param name="substeps">The number of that crossing's substeps.</param>
    /// <param name="crossings">The number of all crossings.</param>
    public static double ResultWeight(int substeps, int crossings) => LagrangeWeight(substeps, 1, crossings);

    /// <summary>The weight of one crossing in the estimate of the error.</summary>
    public static double ErrorWeight(int substeps, int crossings) =>
        LagrangeWeight(substeps, 1, crossings) - LagrangeWeight(substeps, 2, crossings);

    /// <summary>The factor by which the step should change.</summary>
    /// <param name="excess">
    /// How many times too long the step has been: its error over the tolerance, to the power of one over the order.
    /// </param>
    [MethodImpl(AggressiveInlining)]
    public static T StepFactor<T>(T excess)
        where T : unmanaged, ILanes<T> =>
        LaneMath.Min(LaneMath.Max(Safety / excess, T.Broadcast(LeastFactor)), T.Broadcast(MostFactor));

    /// <summary>Lagrange's weight at zero, among the crossings from one number of substeps to another.</summary>
    private static double LagrangeWeight(int substeps, int fewest, int most)
    {
        double weight = substeps < fewest ? 0 : 1;
        for (int other = fewest; other <= most; other++)
        {
            if (other != substeps)
            {
                weight = weight * substeps * substeps / ((substeps * substeps) - (other * other));
            }
        }

        return weight;
    }
}
