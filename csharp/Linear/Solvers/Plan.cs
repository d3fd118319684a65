namespace Motes.Linear;

/// <summary>What to try on a matrix, fastest first and sturdiest last.</summary>
internal static class Plan
{
    // Below this order, multigrid does not earn its set-up.
    private const int LeastForMultigrid = 400;

    // Work as in FillEstimate: half a second, and four minutes.
    private const double CheapWork = 2.5e8, MostWork = 1e11;

    /// <param name="matrix">Before its rows are scaled.</param>
    /// <param name="survey">After its columns are.</param>
    /// <param name="settings">With an automatic method.</param>
    public static List<Attempt> For(HostMatrix matrix, in RowSurvey survey, SolverSettings settings)
    {
        (Preconditioner given, bool onCpu) = (settings.Preconditioner, matrix.Workspace.Gpu is null);
        bool isDense = matrix.IsDense;
        bool suitsMultigrid = onCpu && matrix.Order >= LeastForMultigrid && !isDense && !survey.IsStronglyDominant;
        List<Preconditioner> choices = given != Preconditioner.Auto ? [given]
            : matrix.ZeroOnDiagonal >= 0 ? [Preconditioner.None]
            : suitsMultigrid ? [Preconditioner.Amg, Preconditioner.Jacobi]
            : [Preconditioner.Jacobi];
        bool mayBeDefinite = survey.LeastDiagonal > 0 && survey.HasPositiveDiagonal != survey.HasNegativeDiagonal &&
            matrix.IsSymmetric;
        SolverMethod[] methods = [SolverMethod.Cg, SolverMethod.Bicgstab, SolverMethod.Gmres];
        List<Attempt> plan =
            [.. choices.SelectMany(choice =>
                methods.Skip(mayBeDefinite ? 0 : 1).Select(method => new Attempt(method, choice)))];
        if (given == Preconditioner.Auto && choices[^1] != Preconditioner.None)
        {
            plan.Add(new(SolverMethod.Gmres, Preconditioner.None));
        }

        if (!onCpu || given > Preconditioner.None)
        {
            return plan;
        }

        // After a failure, the factors may cost as much as a thousand iterations.
        plan.Insert(1, Direct(Math.Max(4 * CheapWork, 2000.0 * matrix.Entries)));
        plan.Add(Direct(MostWork));
        bool iterationIsSafe = survey.IsStronglyDominant || (settings.IsElliptic && suitsMultigrid) ||
            (survey.IsLikeLaplacian && !isDense && matrix.Entries > 5000);
        if (given == Preconditioner.Auto && !iterationIsSafe &&
            (isDense || matrix.ZeroOnDiagonal >= 0 || matrix is { Order: <= 30_000, Entries: <= 1_000_000 }))
        {
            plan.Insert(0, Direct(matrix.ZeroOnDiagonal >= 0 ? plan[1].MostWork : (isDense ? 3 : 1) * CheapWork));
        }

        if (matrix.IsTridiagonal)
        {
            plan.Insert(0, new(SolverMethod.Thomas, Preconditioner.None));
        }

        return plan;

        static Attempt Direct(double mostWork) => new(SolverMethod.Direct, Preconditioner.None, mostWork);
    }
}

/// <summary>
/// A method with its preconditioner; neither is automatic. A direct one is passed over if it costs more work.
/// </summary>
internal readonly record struct Attempt(
    SolverMethod Method, Preconditioner Preconditioner, double MostWork = double.PositiveInfinity)
{
    public override string ToString() => SolverSettings.Name(Method) +
        (Preconditioner == Preconditioner.None ? "" : $" with {SolverSettings.Name(Preconditioner)}");
}
