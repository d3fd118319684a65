namespace Motes.Linear;

/// <summary>
/// Decides when to give up an iterative method in favour of LU factors. Each time that the attempt's count of
/// iterations has doubled, it measures the rate of convergence since the last time, predicts the work that remains, and
/// compares that with the cost of the factors. All work is counted in the unit of <see cref="FillEstimate"/>, and never
/// timed, so that every run makes the same choice.
/// </summary>
internal sealed class SlowConvergenceTest(Operator op, Iteration state, Attempt attempt, bool factorsRanOutOfMemory)
{
    // Where the factors do not fit, an iteration may take this many times their work. Beyond that, an error that names
    // the lack of memory serves better than a wait with no end in sight.
    private const double WorkRatioWithoutFactors = 10;

    // The remaining constants were chosen by trial. They trade wasted iterations against needless factors. A rate means
    // little before this many iterations.
    private const int FirstCount = 4;

    // A plateau predicts endless work, but may soon end. So at most this many times the iterations so far are expected.
    private const double MostRemainingOverDone = 30;

    // A method that needs no more than this many further iterations is left to finish.
    private const double FewIterations = 25;

    // An iteration's operations on vectors cost as much as this many more entries in each row.
    private const double VectorEntriesPerRow = 4;

    // This is the work for each entry of the matrix in one product, with a multigrid cycle and without.
    private const double WorkPerEntryWithMultigrid = 2, WorkPerEntry = 0.25;

    // The factors of a plane mesh take work in proportion to the order to the power 3/2 (George, 1973), with at least
    // this coefficient. Testing that bound first spares the ordering of a large matrix.
    private const double LeastMeshWork = 5;

    private long count;
    private double leastNorm = double.PositiveInfinity, leastNormAtHalfCount = double.PositiveInfinity;

    /// <summary>Takes the residual's norm after each iteration, and returns whether to give the method up.</summary>
    public bool IsTooSlow(double norm)
    {
        count++;
        leastNorm = Math.Min(leastNorm, norm);
        if (!long.IsPow2(count) || count < FirstCount)
        {
            return false;
        }

        double gainPerIteration = Math.Log(leastNormAtHalfCount / leastNorm) / (count / 2);
        double remaining =
            Math.Min(Math.Log(leastNorm / state.Target) / gainPerIteration, MostRemainingOverDone * count);
        leastNormAtHalfCount = leastNorm;
        double work = WorkOf(remaining);
        return remaining > FewIterations && work > LeastMeshWork * Math.Pow(op.Matrix.Order, 1.5) &&
            IsMoreThanFactorsAllow(work);
    }

    private double WorkOf(double iterations)
    {
        double entries = op.Matrix.Entries + (VectorEntriesPerRow * op.Matrix.Order);
        double perEntry = attempt.Preconditioner == Preconditioner.Amg ? WorkPerEntryWithMultigrid : WorkPerEntry;

        // Bi-CGSTAB takes two products in each iteration, and the orthogonalisation of GMRES is counted as a second.
        int products = attempt.Method == SolverMethod.Cg ? 1 : 2;
        return iterations * entries * perEntry * products;
    }

    private bool IsMoreThanFactorsAllow(double work) =>
        (!factorsRanOutOfMemory && op.Factorization.CostsAtMost(work)) ||
        op.Factorization.CostsAtMost(work / WorkRatioWithoutFactors) || op.LacksMemoryForFactors;
}
