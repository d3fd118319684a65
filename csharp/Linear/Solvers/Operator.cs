using Motes.Linear.Multigrid;

namespace Motes.Linear;

/// <summary>
/// A matrix as the methods see it, and its preconditioners and factors, each made when it is first wanted.
/// </summary>
internal sealed unsafe class Operator
{
    private readonly SolverSettings settings;
    private readonly Dictionary<Preconditioner, IPreconditioner?> preconditioners = [];
    private Equilibration? scaling;
    private Factorization? factorization;
    private Hierarchy? hierarchy;
    private Thomas? tridiagonal;

    /// <param name="matrix">The caller's.</param>
    /// <param name="settings">The method.</param>
    /// <param name="hasGoal">Whether the rows are scaled and the error is judged, or only the plain residual.</param>
    public Operator(HostMatrix matrix, SolverSettings settings, bool hasGoal)
    {
        (Matrix, this.settings, NullSpace) = (matrix, settings, NullSpace.Of(matrix));
        bool isScaled = hasGoal && Scaling.Rows is not null;
        Backend = Backend.Of(matrix.Workspace, isScaled ? matrix.WithRowsTimes(Scaling.Rows) : matrix);
        Goal = hasGoal ? new(Backend, Scaling, matrix.Survey.RowRange, settings.IsElliptic) : null;
    }

    /// <summary>The caller's.</summary>
    public HostMatrix Matrix { get; }

    /// <summary>Of the matrix times <see cref="Rows"/>.</summary>
    public Backend Backend { get; }

    public Goal? Goal { get; }

    public NullSpace? NullSpace { get; }

    public Equilibration Scaling => scaling ??= new(Matrix);

    /// <summary>The factors of the rows that are iterated on; null for ones.</summary>
    public double* Rows => Goal is null ? null : Scaling.Rows;

    public Factorization Factorization => factorization ??= new(Backend.Matrix, Scaling.Columns, NullSpace);

    public bool HasSingularFactors => factorization is { IsSingular: true };

    /// <summary>Whether factors were wanted, and were passed over only because they would not fit in memory.</summary>
    public bool LacksMemoryForFactors => factorization is { LacksMemory: true };

    /// <summary>
    /// The least pivot of multigrid's coarsest level, or else of tridiagonal factors; 1 if there is neither. The latter
    /// counts only where the error is judged, and no known null space explains it.
    /// </summary>
    public double LeastPivot =>
        hierarchy?.LeastPivot ?? (Goal is not null && NullSpace is null ? tridiagonal?.LeastPivot : null) ?? 1;

    /// <summary>Why the matrix is known to be singular; null if it is not.</summary>
    public string? Singularity =>
        Matrix.Survey.RowsSumToZero ? "A is singular, as each of its rows sums to zero"
        : Matrix.Survey.HasEmptyRow ? "A is singular, as it has a row of zeros"
        : Matrix.ZeroLines.HasLoneColumn ? "A is singular, as it has a column of zeros"
        : HasSingularFactors ? "A is singular, at least to working precision"
        : null;

    /// <summary>
    /// The attempt's approximate inverse; null for the identity. False if the matrix has none of that kind.
    /// </summary>
    public bool TryInvert(Attempt attempt, out IPreconditioner? inverse)
    {
        inverse = attempt.Method switch
        {
            SolverMethod.Thomas => tridiagonal = Thomas.Factor(Matrix.Workspace.Arena, Backend.Matrix),
            SolverMethod.Direct => Factorization.TryFactor() ? Factorization : null,
            _ when Matrix.ZeroOnDiagonal >= 0 => null,
            SolverMethod.Jacobi => Make(Preconditioner.Jacobi),
            SolverMethod.GaussSeidel => new SorPreconditioner(Backend, 1),
            SolverMethod.Sor => new SorPreconditioner(Backend, settings.Omega ?? 1.5),
            _ => Make(attempt.Preconditioner),
        };
        return inverse is not null ||
            (attempt.Preconditioner == Preconditioner.None && !SolverSettings.IsSplitting(attempt.Method));
    }

    private IPreconditioner? Make(Preconditioner kind)
    {
        if (!preconditioners.TryGetValue(kind, out IPreconditioner? made))
        {
            made = preconditioners[kind] = kind switch
            {
                Preconditioner.Amg => Multigrid(),
                Preconditioner.Jacobi => new JacobiPreconditioner(Backend),
                _ => null,
            };
        }

        return made;
    }

    private IPreconditioner Multigrid()
    {
        int nullity = NullSpace?.Pins.Length ?? 0;
        if (Scaling.Rows is null)
        {
            hierarchy = new(Matrix.Workspace, Matrix.AsCsr(), nullity, Aggregation.Suits(Matrix) ? Backend : null);
            return hierarchy;
        }

        ScaledMultigrid scaled = new(Matrix, nullity, Scaling.SymmetricRows(), Scaling.Columns, Rows);
        hierarchy = scaled.Hierarchy;
        return scaled;
    }
}
