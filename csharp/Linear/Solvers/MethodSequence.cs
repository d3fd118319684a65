namespace Motes.Linear;

/// <summary>
/// Lists the attempts to make on a matrix, with the fastest first and the most reliable last. For the automatic method,
/// the list holds the Krylov methods that the matrix's structure allows, and LU factors at up to three places, each
/// with a larger budget than the last. docs/linalg.md gives the sequence as a user sees it.
/// </summary>
internal static class MethodSequence
{
    // These are budgets for factors, in the unit of FillEstimate. They take about half a second and four minutes.
    private const double CheapWork = 2.5e8, MostWork = 1e11;

    // The remaining constants were chosen by trial. Dense factors may cost this much and still be tried first.
    private const double CheapDenseWork = 3 * CheapWork;

    // Once an iteration has failed, the factors may take two seconds, or as long as a thousand iterations.
    private const double WorkAfterFailure = 4 * CheapWork, WorkPerEntryAfterFailure = 2000;

    // Below this order, multigrid does not repay its set-up.
    private const int LeastOrderForMultigrid = 400;

    // A matrix like a Laplacian's is factored first only if it has at most this many entries.
    private const int MostEntriesOfSmallLaplacian = 5000;

    // Beyond these sizes, sparse factors are seldom cheap, and even finding their cost takes noticeable time.
    private const int MostOrderToFactorFirst = 30_000, MostEntriesToFactorFirst = 1_000_000;

    /// <param name="op">The matrix.</param>
    /// <param name="settings">What the caller has asked for.</param>
    public static List<Attempt> For(Operator op, SolverSettings settings)
    {
        Preconditioner named = settings.Preconditioner;
        if (settings.Method != SolverMethod.Auto)
        {
            return [new(settings.Method, named == Preconditioner.Auto ? Preconditioner.None : named)];
        }

        HostMatrix matrix = op.Matrix;
        RowSurvey survey = op.Scaling.Survey;
        bool isOnCpu = matrix.Workspace.Gpu is null;
        bool isDense = matrix.IsDense;
        bool suitsMultigrid =
            isOnCpu && matrix.Order >= LeastOrderForMultigrid && !isDense && !survey.IsStronglyDominant;
        List<Attempt> attempts = KrylovAttempts(matrix, survey, named, suitsMultigrid);
        if (!isOnCpu || named > Preconditioner.None)
        {
            return attempts;
        }

        double workAfterFailure = Math.Max(WorkAfterFailure, WorkPerEntryAfterFailure * matrix.Entries);
        attempts.Insert(1, DirectAttempt(workAfterFailure));
        attempts.Add(DirectAttempt(MostWork));
        bool iterationIsSafe = survey.IsStronglyDominant || (settings.IsElliptic && suitsMultigrid) ||
            (survey.IsLikeLaplacian && !isDense && matrix.Entries > MostEntriesOfSmallLaplacian);
        if (named == Preconditioner.Auto && !iterationIsSafe && WorkToFactorFirst(matrix, workAfterFailure) is { } work)
        {
            attempts.Insert(0, DirectAttempt(work));
        }

        if (matrix.IsTridiagonal)
        {
            attempts.Insert(0, new(SolverMethod.Thomas, Preconditioner.None));
        }

        return attempts;
    }

    private static Attempt DirectAttempt(double mostWork) => new(SolverMethod.Direct, Preconditioner.None, mostWork);

    private static List<Attempt> KrylovAttempts(
        HostMatrix matrix, in RowSurvey survey, Preconditioner named, bool suitsMultigrid)
    {
        Preconditioner[] preconditioners = named != Preconditioner.Auto ? [named]
            : matrix.ZeroOnDiagonal >= 0 ? [Preconditioner.None]
            : suitsMultigrid ? [Preconditioner.Amg, Preconditioner.Jacobi]
            : [Preconditioner.Jacobi];
        bool diagonalHasOneSign = survey.LeastDiagonal > 0 && survey.HasPositiveDiagonal != survey.HasNegativeDiagonal;
        bool mayBeDefinite = diagonalHasOneSign && matrix.IsSymmetric;
        List<Attempt> attempts = [];
        foreach (Preconditioner preconditioner in preconditioners)
        {
            if (mayBeDefinite)
            {
                attempts.Add(new(SolverMethod.Cg, preconditioner));
            }

            attempts.Add(new(SolverMethod.Bicgstab, preconditioner));
            attempts.Add(new(SolverMethod.Gmres, preconditioner));
        }

        if (named == Preconditioner.Auto && preconditioners[^1] != Preconditioner.None)
        {
            attempts.Add(new(SolverMethod.Gmres, Preconditioner.None));
        }

        return attempts;
    }

    /// <summary>The budget for factors that are tried before any iteration, or null if none are to be.</summary>
    private static double? WorkToFactorFirst(HostMatrix matrix, double workAfterFailure) => matrix switch
    {
        // No preconditioner takes a zero on the diagonal, so an iteration is as good as known to fail.
        { ZeroOnDiagonal: >= 0 } => workAfterFailure,
        { IsDense: true } => CheapDenseWork,
        { Order: <= MostOrderToFactorFirst, Entries: <= MostEntriesToFactorFirst } => CheapWork,
        _ => null,
    };
}
