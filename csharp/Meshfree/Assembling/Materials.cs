using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// A variable k. With m any smooth symmetric mean, div(k·∇u) at a point is the Laplacian of m(kᵢ, k)·(u − uᵢ), so a
/// stencil keeps its order if each weight is multiplied by the mean of k at its two ends.
/// </summary>
internal static unsafe class Materials
{
    /// <summary>That mean over kᵢ. The harmonic one is that of conductors in series, and so suits a jump.</summary>
    [MethodImpl(AggressiveInlining)]
    public static double Factor(double own, double other, bool hasJump) =>
        hasJump ? 2 / (1 + (own / other)) : 0.5 + (0.5 * (other / own));

    /// <summary>The caller's number of a point where k jumps, or changes too fast for the spacing; else null.</summary>
    public static int? FindJump(Assembly assembly)
    {
        Csr stencils = assembly.Stencils;
        for (int row = 0; row < assembly.Count && assembly.Problem.IsVariable; row++)
        {
            double own = K(row), weights = 1e-300, change = 0, largest = 0, least = double.MaxValue;
            for (int k = stencils.Offsets[row]; k < stencils.Offsets[row + 1]; k++)
            {
                // Near the logarithm of the ratio, where that is small.
                double other = K(stencils.Columns[k]), step = Math.Abs(other - own) / Math.Sqrt(other) / Math.Sqrt(own);
                double weight = stencils.Columns[k] == row ? 0 : Math.Abs(stencils.Values[k]);
                (weights, change) = (weights + weight, change + (weight * step));
                (largest, least) = (Math.Max(largest, step), step > 1e-12 ? Math.Min(least, step) : least);
            }

            bool hasTwoValues = largest > 0.01 && least > 0.99 * largest;
            if (hasTwoValues || change > 0.5 * weights)
            {
                return assembly.Domain.PointOf(row);
            }
        }

        return null;

        double K(int row) => assembly.Problem.K(assembly.Domain.PointOf(row));
    }

    public static string Warning(int point) =>
        $"k jumps near point {point}, or changes too fast for the spacing there. The interface is then placed only " +
        "to within a spacing, so the error is of first order whatever the order; refine the cloud, or smooth k";
}
