using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Adapts the stencils of the Laplacian to a conductivity k that varies, and finds where k jumps. With m any smooth
/// symmetric mean, div(k·∇u) at point i is the Laplacian of m(kᵢ, k)·(u − uᵢ). So a stencil keeps its order if each
/// weight is multiplied by the mean of k at its two ends.
/// </summary>
internal static unsafe class Materials
{
    // A change of ln k below this is put down to rounding.
    private const double NoChange = 1e-12;

    // A stencil spans two materials if ln k changes by more than the first number, and all its changes are at least
    // the second share of the largest. Both were chosen by trial, so that a smooth k does not pass for a jump.
    private const double LeastJump = 0.01, SameJump = 0.99;

    // A smooth k is too steep for the spacing if ln k changes by more than this in the weighted mean over a stencil.
    // It was chosen by trial: a smaller limit would give up the high orders on more problems.
    private const double MostMeanChange = 0.5;

    // The sum of the weights begins at this, so that it is above zero even for a Dirichlet row.
    private const double Tiny = 1e-300;

    /// <summary>
    /// The mean of two values of k, divided by the first. Where k has a jump this is the harmonic mean, which is that
    /// of conductors in series, and otherwise it is the arithmetic mean.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static double MeanOverOwn(double own, double other, bool hasJump) =>
        hasJump ? 2 / (1 + (own / other)) : 0.5 + (0.5 * (other / own));

    /// <summary>The caller's number of a point where k jumps or changes too fast for the spacing, if any.</summary>
    public static int? FindJump(Assembly assembly)
    {
        if (!assembly.Problem.HasVariableK || assembly.Elements is not null)
        {
            return null;
        }

        for (int row = 0; row < assembly.Count; row++)
        {
            if (JumpsWithin(assembly, row))
            {
                return assembly.Domain.PointOf(row);
            }
        }

        return null;
    }

    private static bool JumpsWithin(Assembly assembly, int row)
    {
        Csr stencils = assembly.Stencils;
        double own = assembly.KAt(row);
        double totalWeight = Tiny;
        double weightedChange = 0;
        double largestChange = 0;
        double leastChange = double.MaxValue;
        for (int entry = stencils.Offsets[row]; entry < stencils.Offsets[row + 1]; entry++)
        {
            // This is close to the change of ln k where that is small, and costs less than a logarithm.
            double other = assembly.KAt(stencils.Columns[entry]);
            double change = Math.Abs(other - own) / Math.Sqrt(other) / Math.Sqrt(own);
            double weight = stencils.Columns[entry] == row ? 0 : Math.Abs(stencils.Values[entry]);
            totalWeight += weight;
            weightedChange += weight * change;
            largestChange = Math.Max(largestChange, change);
            if (change > NoChange)
            {
                leastChange = Math.Min(leastChange, change);
            }
        }

        bool hasTwoValues = largestChange > LeastJump && leastChange > SameJump * largestChange;
        return hasTwoValues || weightedChange > MostMeanChange * totalWeight;
    }
}
