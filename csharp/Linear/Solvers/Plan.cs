namespace Motes.Linear;

/// <summary>What to try on a matrix, fastest first and sturdiest last.</summary>
internal static unsafe class Plan
{
    // Below this order, multigrid does not earn its set-up.
    private const int LeastForMultigrid = 400;

    /// <summary>The structure is examined only as far as the attempts are asked for.</summary>
    public static IEnumerable<Attempt> For(HostMatrix matrix, SolverSettings settings, bool onCpu)
    {
        Preconditioner given = settings.Preconditioner;
        if (settings.Method != SolverMethod.Auto)
        {
            yield return new(settings.Method, given == Preconditioner.Auto ? Preconditioner.None : given);
            yield break;
        }

        if (onCpu && given <= Preconditioner.None && matrix.IsTridiagonal)
        {
            yield return new(SolverMethod.Thomas, Preconditioner.None);
        }

        List<Preconditioner> choices = given != Preconditioner.Auto ? [given]
            : matrix.ZeroOnDiagonal >= 0 ? [Preconditioner.None]
            : onCpu && SuitsMultigrid(matrix) ? [Preconditioner.Amg, Preconditioner.Jacobi]
            : [Preconditioner.Jacobi];
        foreach (Preconditioner choice in choices)
        {
            if (MayBeDefinite(matrix))
            {
                yield return new(SolverMethod.Cg, choice);
            }

            yield return new(SolverMethod.Bicgstab, choice);
            yield return new(SolverMethod.Gmres, choice);
        }

        if (given == Preconditioner.Auto && choices[^1] != Preconditioner.None)
        {
            yield return new(SolverMethod.Gmres, Preconditioner.None);
        }
    }

    private static bool SuitsMultigrid(HostMatrix matrix) => matrix.Order >= LeastForMultigrid &&
        matrix is not DenseMatrix { IsMostlyZero: false } && !matrix.IsStronglyDominant;

    private static bool MayBeDefinite(HostMatrix matrix)
    {
        for (double* entry = matrix.Diagonal, first = entry; entry < first + matrix.Order; entry++)
        {
            if (*entry == 0 || *entry > 0 != *first > 0)
            {
                return false;
            }
        }

        return matrix.IsSymmetric;
    }
}

/// <summary>A method with its preconditioner; neither is automatic.</summary>
internal readonly record struct Attempt(SolverMethod Method, Preconditioner Preconditioner)
{
    public override string ToString() => SolverSettings.Name(Method) +
        (Preconditioner == Preconditioner.None ? "" : $" with {SolverSettings.Name(Preconditioner)}");
}
