
namespace Motes.Linear;

/// <summary>
/// Holds a matrix together with all that the solvers derive from it: its scaling, its null space, its back end, its
/// preconditioners and its factors. The costly ones are made when they are first wanted, and are then shared by all
/// attempts and all right-hand sides.
/// </summary>
internal sealed unsafe class Operator
{
    // This lies midway between Gauss-Seidel, at 1, and the limit of SOR's convergence, at 2.
    private const double DefaultOmega = 1.5;

    private readonly SolverSettings settings;
    private Equilibration? scaling;
    private Factorization? factorization;
    private JacobiPreconditioner? jacobi;
    private IPreconditioner? multigrid;
    private Hierarchy? hierarchy;
    private TridiagonalLu? tridiagonal;

    /// <param name="matrix">The caller's matrix.</param>
    /// <param name="settings">What the caller has asked for.</param>
    /// <param name="testsAccuracy">
    /// Whether the rows are equilibrated and an <see cref="AccuracyTest"/> applies. If not, only the residual counts.
    /// </param>
    public Operator(HostMatrix matrix, SolverSettings settings, bool testsAccuracy)
    {
        Matrix = matrix;
        this.settings = settings;
        NullSpace = NullSpace.Of(matrix);
        bool isScaled = testsAccuracy && Scaling.Rows is not null;
        Backend = Backend.Of(matrix.Workspace, isScaled ? matrix.WithRowsTimes(Scaling.Rows) : matrix);
        Accuracy = testsAccuracy ? new(Backend, Scaling, matrix.Survey.RowRange, settings.IsElliptic) : null;
    }

    /// <summary>The caller's matrix, which is not scaled.</summary>
    public HostMatrix Matrix { get; }

    /// <summary>
    /// The back end of the matrix that the methods iterate on, whose rows have the <see cref="RowFactors"/>.
    /// </summary>
    public Backend Backend { get; }

    /// <summary>The further tests of a solution, or null if only its residual counts.</summary>
    public AccuracyTest? Accuracy { get; }

    /// <summary>The null space, or null if none is known.</summary>
    public NullSpace? NullSpace { get; }

    public Equilibration Scaling => scaling ??= new(Matrix);

    /// <summary>The factors by which the rows are multiplied for the methods, or null if they are not scaled.</summary>
    public double* RowFactors => Accuracy is null ? null : Scaling.Rows;

    public Factorization Factorization => factorization ??= new(Backend.Matrix, Scaling.Columns, NullSpace);

    public bool HasSingularFactors => factorization is { IsSingular: true };

    /// <summary>Whether factors were wanted, and were passed over only because they would not fit in memory.</summary>
    public bool LacksMemoryForFactors => factorization is { LacksMemory: true };

    /// <summary>
    /// The least pivot of multigrid's coarsest level, or else of tridiagonal factors, or 1 if there is neither. The
    /// tridiagonal factors count only where the accuracy is tested, and no known null space explains their pivot.
    /// </summary>
    public double LeastPivot =>
        hierarchy?.LeastPivot ?? (Accuracy is not null && NullSpace is null ? tridiagonal?.LeastPivot : null) ?? 1;

    /// <summary>A clause that says why the matrix is known to be singular, or null if that is not known.</summary>
    public string? Singularity =>
        Matrix.Survey.RowsSumToZero ? "A is singular, as each of its rows sums to zero"
        : Matrix.Survey.HasEmptyRow ? "A is singular, as it has a row of zeros"
        : Matrix.ZeroLines.HasLoneColumn ? "A is singular, as it has a column of zeros"
        : HasSingularFactors ? "A is singular, at least to working precision"
        : null;

    /// <summary>
    /// The most that rounding alone can leave of the residual, for an iterate with the given norm. Each term of a row
    /// may be rounded twice, in its product and in the sum.
    /// </summary>
    public double RoundingFloor(double norm)
    {
        double largestEntry = Accuracy?.LargestEntry ?? Backend.Matrix.MaxAbs;
        return 2 * DoubleLimits.UnitRoundoff * Matrix.Survey.LongestRow * largestEntry * norm;
    }

    /// <summary>Multiplies the entries of a right-hand side or a residual by the <see cref="RowFactors"/>.</summary>
    public void ScaleRows(Span<double> entries)
    {
        double* factors = RowFactors;
        if (factors is null)
        {
            return;
        }

        for (int row = 0; row < entries.Length; row++)
        {
            entries[row] *= factors[row];
        }
    }

    /// <summary>Undoes <see cref="ScaleRows"/>.</summary>
    public void UnscaleRows(Span<double> entries)
    {
        double* factors = RowFactors;
        if (factors is null)
        {
            return;
        }

        for (int row = 0; row < entries.Length; row++)
        {
            entries[row] /= factors[row];
        }
    }

    /// <summary>
    /// Sets up an attempt's method and its approximate inverse. Returns null if the matrix has no such inverse.
    /// </summary>
    public PreparedMethod? Prepare(Attempt attempt)
    {
        bool needsInverse =
            attempt.Preconditioner != Preconditioner.None || SolverSettings.HasOwnInverse(attempt.Method);
        IPreconditioner? inverse = needsInverse ? MakeInverse(attempt) : null;
        return needsInverse && inverse is null ? null : new(MakeMethod(attempt.Method, inverse), inverse);
    }

    private IIterativeMethod MakeMethod(SolverMethod method, IPreconditioner? inverse) => (method, Backend) switch
    {
        (SolverMethod.Direct, _) => new Refinement(Backend, Factorization),
        (SolverMethod.Gmres, _) => new RestartedGmres(Backend, inverse, settings.Restart),
        (SolverMethod.Bicgstab, GpuBackend gpu) => new GpuBicgstab(gpu, inverse),
        (SolverMethod.Bicgstab, _) => new BicgstabMethod(Backend, inverse),
        (SolverMethod.Cg, GpuBackend gpu) => new GpuConjugateGradients(gpu, inverse, conjugate: true),
        (SolverMethod.Cg, _) => new ConjugateGradients(Backend, inverse, conjugate: true),
        (SolverMethod.GradientDescent, GpuBackend gpu) => new GpuConjugateGradients(gpu, inverse, conjugate: false),
        (SolverMethod.GradientDescent, _) => new ConjugateGradients(Backend, inverse, conjugate: false),
        (_, GpuBackend gpu) => new GpuJacobi(gpu, inverse!),
        _ => new Stationary(Backend, inverse!),
    };

    private IPreconditioner? MakeInverse(Attempt attempt)
    {
        switch (attempt)
        {
            case { Method: SolverMethod.Thomas }:
                tridiagonal = TridiagonalLu.Factor(Matrix.Workspace.Arena, Backend.Matrix);
                return tridiagonal;
            case { Method: SolverMethod.Direct }:
                return Factorization.TryFactor() ? Factorization : null;
            case { } when Matrix.ZeroOnDiagonal >= 0:
                // All the remaining inverses divide by the diagonal.
                return null;
            case { Method: SolverMethod.GaussSeidel }:
                return new SorPreconditioner(Backend, omega: 1);
            case { Method: SolverMethod.Sor }:
                return new SorPreconditioner(Backend, settings.Omega ?? DefaultOmega);
            case { Preconditioner: Preconditioner.Amg }:
                multigrid ??= MakeMultigrid();
                return multigrid;
            default:
                jacobi ??= new(Backend);
                return jacobi;
        }
    }

    private IPreconditioner MakeMultigrid()
    {
        int nullity = NullSpace?.Pins.Length ?? 0;
        if (Scaling.Rows is null)
        {
            hierarchy = new(Matrix.Workspace, Matrix.AsCsr(), nullity, Aggregation.Suits(Matrix) ? Backend : null);
            return hierarchy;
        }

        ScaledMultigrid scaled = new(Matrix, nullity, Scaling.SymmetricRows(), Scaling.Columns, RowFactors);
        hierarchy = scaled.Hierarchy;
        return scaled;
    }
}

/// <summary>
/// A method that is ready to run, and the approximate inverse that it applies. A null inverse is the identity.
/// </summary>
internal sealed record PreparedMethod(IIterativeMethod Method, IPreconditioner? Inverse);
