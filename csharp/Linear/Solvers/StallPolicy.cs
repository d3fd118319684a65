namespace Motes.Linear;

/// <summary>
/// Says how long an attempt may go without progress before it counts as stalled. The automatic method gives up sooner
/// than a named one, because it has other methods to try. The constants were chosen by trial, and trade time lost on a
/// hopeless method against giving up one that is only on a plateau.
/// </summary>
internal static class StallPolicy
{
    // The automatic method expects the residual to halve. For a named method, a gain of one per cent is progress.
    private const double AutomaticFactor = 0.5, NamedFactor = 0.99;

    // Refinement of a tridiagonal solve helps at once or not at all, and multigrid helps soon if it suits the matrix.
    private const long ThomasIterations = 3, MultigridIterations = 60;

    // Any other method gets a base of iterations, and more for a larger matrix. In a small system a plateau can last
    // for a few times the order. In a large mesh it lasts for a multiple of the width, which is the root of the order.
    private const long BaseIterations = 1000, PerUnknown = 5, MeshIterations = 5000, PerMeshWidth = 50;

    public static StallLimit For(Attempt attempt, SolverSettings settings, long order)
    {
        bool isAutomatic = settings.Method == SolverMethod.Auto;
        if (attempt.Method == SolverMethod.Thomas)
        {
            return new(ThomasIterations, AutomaticFactor);
        }

        // A caller who names both a method and a number of iterations gets all of them.
        if (!isAutomatic && settings.MaxIterations is not null)
        {
            return new(long.MaxValue, 0);
        }

        if (isAutomatic && attempt.Preconditioner == Preconditioner.Amg)
        {
            return new(MultigridIterations, AutomaticFactor);
        }

        long forSize = Math.Min(PerUnknown * order, (PerMeshWidth * (long)Math.Sqrt(order)) + MeshIterations);
        return new(BaseIterations + forSize, isAutomatic ? AutomaticFactor : NamedFactor);
    }
}
