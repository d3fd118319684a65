namespace Motes.Linear;

/// <summary>
/// Watches one attempt's residuals. Each time its iterations double, it asks whether the factors would cost less than
/// the iterations that the last half's rate leaves to do.
/// </summary>
internal sealed class Impatience(Operator op, Iteration it, Attempt attempt, bool factorsRanOutOfMemory)
{
    // Where the factors do not fit, an iteration may take this many times their work. Beyond that, an error that names
    // the lack of memory serves better than a wait with no end in sight.
    private const double PatienceWithoutFactors = 10;

    private long count;
    private double halfway = double.PositiveInfinity, least = double.PositiveInfinity;

    public bool IsTooSlow(double norm)
    {
        least = Math.Min(least, norm);
        if (!long.IsPow2(++count) || count < 4)
        {
            return false;
        }

        double perIteration = Math.Log(halfway / least) / (count / 2), order = op.Matrix.Order;
        double remaining = Math.Min(Math.Log(least / it.Target) / perIteration, 30.0 * count);
        halfway = least;

        // In the unit of FillEstimate. No mesh's factors take less than the bound, which spares ordering a large one.
        double work = remaining * (op.Matrix.Entries + (4 * order)) *
            (attempt.Preconditioner == Preconditioner.Amg ? 2 : 0.25) * (attempt.Method == SolverMethod.Cg ? 1 : 2);
        return remaining > 25 && work > 5 * Math.Pow(order, 1.5) && IsMoreThanFactorsAllow(work);
    }

    private bool IsMoreThanFactorsAllow(double work) =>
        (!factorsRanOutOfMemory && op.Factorization.CostsAtMost(work)) ||
        op.Factorization.CostsAtMost(work / PatienceWithoutFactors) || op.LacksMemoryForFactors;
}
