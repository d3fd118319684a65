using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Measures how good some factors are, by solving a system whose solution is known. That solution is a pseudo-random
/// vector, and the right-hand side is its product with the matrix.
/// </summary>
/// <param name="Error">The relative error of the solution.</param>
/// <param name="BackwardError">
/// The residual over the solution. It is small for stable factors, even of a singular matrix.
/// </param>
/// <param name="SuggestsSingularity">
/// Whether the error was so large that the condition number is worth estimating.
/// </param>
internal readonly unsafe record struct FactorTrial(double Error, double BackwardError, bool SuggestsSingularity)
{
    // An error above this calls for a second solve. The value was chosen by trial, to spare most matrices that work.
    private const double LargeError = 1e-6;

    // Stable factors leave a backward error far below this.
    private const double StableBackwardError = 1e-10;

    public bool IsStable => BackwardError < StableBackwardError;

    /// <summary>Tries the factors. If they are null, since a pivot was zero, both errors are NaN.</summary>
    public static FactorTrial Of(ScaledRows rows, Factors? factors)
    {
        if (factors is null)
        {
            return new(double.NaN, double.NaN, SuggestsSingularity: true);
        }

        using Arena scratch = new();
        ArenaArray<double> known = RandomVector(scratch, rows.Order);
        ArenaArray<double> found = scratch.AllocArray<double>(rows.Order);
        ArenaArray<double> right = scratch.AllocArray<double>(rows.Order);
        ArenaArray<double> residual = scratch.AllocArray<double>(rows.Order);
        (double error, double backwardError) = SolveAndKeepError();

        // The error becomes the next known solution. Refinement would shrink it, unless it lies in a null space, in
        // which case it comes back whole.
        bool isLarge = error > LargeError;
        return new(isLarge ? SolveAndKeepError().Error : error, backwardError, isLarge);

        (double Error, double BackwardError) SolveAndKeepError()
        {
            rows.Multiply(known, right);
            right.Span.CopyTo(found.Span);
            factors.Solve(found.Span);
            rows.Multiply(found, residual);
            double size = MaxAbs(known);
            for (int i = 0; i < rows.Order; i++)
            {
                known[i] -= found[i];
                residual[i] = right[i] - residual[i];
            }

            return (MaxAbs(known) / size, MaxAbs(residual) / MaxAbs(found));
        }
    }

    /// <summary>
    /// Returns a lower bound on the condition number, from two steps of inverse iteration. Those bound the norm of the
    /// inverse, and the scaled matrix itself has the norm 1.
    /// </summary>
    public static double EstimateCondition(Factors factors, int order)
    {
        using Arena scratch = new();
        ArenaArray<double> x = RandomVector(scratch, order);
        factors.Solve(x.Span);
        double size = MaxAbs(x);
        factors.Solve(x.Span);
        return Math.Max(size, MaxAbs(x) / size);
    }

    private static double MaxAbs(ArenaArray<double> values) => HostArray.MaxAbs(values.Pointer, values.Length);

    private static ArenaArray<double> RandomVector(Arena arena, int order)
    {
        ArenaArray<double> vector = arena.AllocArray<double>(order);
        for (int i = 0; i < order; i++)
        {
            vector[i] = PseudoRandom.Entry((ulong)i + 1);
        }

        return vector;
    }
}
