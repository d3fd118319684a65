using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Holds the further tests that an automatic or a direct solve must pass. Such a solve iterates on equilibrated rows,
/// so the residual that its method sees is a scaled one. When that residual meets its target, this class also tests the
/// unscaled residual and an estimate of the error of x. If either is too large, it lowers the target, and the method
/// goes on.
/// </summary>
internal sealed unsafe class AccuracyTest
{
    // The error may be this many times the tolerance. A multigrid solve of a Laplacian meets that as it is.
    private const double ErrorOverTolerance = 100;

    // The factors of the rows are powers of two that bring each row's largest entry to between 1 and 2.
    private const double LargestEquilibratedEntry = 2;

    // The remaining constants were chosen by trial. Each trades extra iterations against the risk of a wrong x. If the
    // rows differ in size by more than this factor, rounding in the largest may excuse the unscaled residual.
    private const double RowRangeThatExcuses = 1e4;

    // A tolerance below this leaves so wide a margin that the last step may estimate the error for any matrix.
    private const double TightTolerance = 2e-10;

    // A target is lowered by this much more than seems necessary, so that the next test is likely to pass.
    private const double SafetyFactor = 2;

    // A target is lowered by at most this factor at a time for the sake of the error.
    private const double LargestReduction = 100;

    // This small reduction asks for about one more step, when there is no last step to judge by.
    private const double SmallestReduction = 1.1;

    // The error that is left after the largest reduction is taken to be the change of x over it, divided by this.
    private const double ChangeOverError = 10;

    // No target is set below this many roundings of the largest product in A·x.
    private const double LeastRoundings = 1.5;

    private readonly Backend backend;
    private readonly DeviceArray? inverseColumnFactors;
    private readonly bool mayExcuseUnscaled, isDominant;
    private double unscaledTarget, scaledTarget;

    // This is the number of the iteration at which the error was last estimated.
    private long estimatedAt;

    // This is a copy of x from the last time that the target was met in the present solve, if there was such a time.
    private DeviceArray? earlier;
    private bool hasEarlier;

    /// <param name="backend">The back end of the matrix with its rows scaled.</param>
    /// <param name="scaling">The factors that equilibrate the caller's matrix.</param>
    /// <param name="rowRange">The size of the caller's largest row over that of the smallest.</param>
    /// <param name="isElliptic">Whether multigrid is to be trusted as if the diagonal were dominant.</param>
    public AccuracyTest(Backend backend, Equilibration scaling, double rowRange, bool isElliptic)
    {
        this.backend = backend;
        mayExcuseUnscaled = rowRange > RowRangeThatExcuses;
        isDominant = isElliptic || scaling.Survey.IsDominant;
        InverseRowFactors = Reciprocals(scaling.Rows);
        inverseColumnFactors = Reciprocals(scaling.Columns);
        LargestEntry = scaling.Rows is null ? backend.Matrix.MaxAbs : LargestEquilibratedEntry;
    }

    /// <summary>A bound on the magnitudes of the scaled matrix's entries.</summary>
    public double LargestEntry { get; }

    /// <summary>The weights that undo the scaling of a residual, or null if the rows are not scaled.</summary>
    public DeviceArray? InverseRowFactors { get; }

    public bool ScalesColumns => inverseColumnFactors is not null;

    /// <summary>The tolerance of both residuals, relative to b.</summary>
    public double Tolerance { get; private set; }

    /// <summary>The last estimate of x's relative error.</summary>
    public double Error { get; private set; }

    /// <summary>The relative error of x at which a solve may end.</summary>
    public double AllowedError => ErrorOverTolerance * Tolerance;

    /// <summary>Starts a solve, and returns the target of the scaled residual.</summary>
    /// <param name="state">The solve, which holds the scaled b.</param>
    /// <param name="target">The target of the unscaled residual.</param>
    /// <param name="normOfB">The norm of the unscaled b.</param>
    public double Begin(Iteration state, double target, double normOfB)
    {
        unscaledTarget = target;
        Tolerance = normOfB > 0 ? target / normOfB : 0;
        Error = 0;
        estimatedAt = 0;
        hasEarlier = false;
        scaledTarget = InverseRowFactors is null ? target : Tolerance * backend.Norm(state.B);
        return scaledTarget;
    }

    /// <summary>The norm of the unknowns in their scaled units.</summary>
    public double ScaledNorm(DeviceArray x) =>
        inverseColumnFactors is null ? backend.Norm(x) : backend.WeightedNorm(inverseColumnFactors, x);

    /// <summary>
    /// The norm of a change over that of x, in the caller's units or the scaled ones, whichever gives more.
    /// </summary>
    public double RelativeSize(DeviceArray change, DeviceArray x) =>
        Math.Max(backend.Norm(change) / backend.Norm(x), ScalesColumns ? ScaledNorm(change) / ScaledNorm(x) : 0);

    /// <summary>
    /// Records the error of the present iterate. A method calls this if it has a better estimate of its own.
    /// </summary>
    public void SetError(Iteration state, double error)
    {
        Error = error;
        estimatedAt = state.Count;
    }

    /// <summary>
    /// Tests an iterate that has met its target. If the unscaled residual or the error is too large, this lowers the
    /// target, but not into the rounding errors.
    /// </summary>
    public void TightenTarget(Iteration state)
    {
        double residualReduction =
            state.UnscaledNorm > unscaledTarget ? SafetyFactor * state.UnscaledNorm / unscaledTarget : 1;
        double errorReduction = estimatedAt == state.Count ? 1 : EstimateError(state);
        if (!(residualReduction > 1 || errorReduction > 1))
        {
            return;
        }

        double floor = LeastRoundings * DoubleLimits.UnitRoundoff * LargestEntry * ScaledNorm(state.X);
        if (residualReduction > 1)
        {
            double forResidual = Math.Max(state.Norm / residualReduction, mayExcuseUnscaled ? floor : 0);
            state.Target = Math.Min(state.Target, forResidual);
        }

        if (errorReduction > 1)
        {
            state.Target = Math.Min(state.Target, Math.Max(state.Norm / errorReduction, floor));
        }
    }

    /// <summary>
    /// Whether an iterate that can get no better will do. Among rows of very different sizes, rounding in the largest
    /// may keep the unscaled residual from any tolerance, so the scaled one decides.
    /// </summary>
    public bool Accepts(Iteration state, bool isAtRoundingFloor) =>
        state.UnscaledNorm <= unscaledTarget || (mayExcuseUnscaled && isAtRoundingFloor && state.Norm <= scaledTarget);

    /// <summary>
    /// Sets <see cref="Error"/>, and returns the factor by which the residual should still fall, or 1.
    /// </summary>
    private double EstimateError(Iteration state)
    {
        // A slow method has plateaus, on which its steps say nothing. Without a dominant diagonal, multigrid may leave
        // some modes almost untouched, so that its steps do not show them.
        bool lastStepMayMislead =
            state.HasTakenManySteps || (!isDominant && Tolerance > TightTolerance && !state.HasTakenOneStep);
        return lastStepMayMislead ? EstimateOverLargeReduction(state) : EstimateFromLastStep(state);
    }

    /// <summary>Takes the error to be the sum of all the steps to come, which form a geometric series.</summary>
    private double EstimateFromLastStep(Iteration state)
    {
        if (state.PreviousIterate is not DeviceArray previous)
        {
            estimatedAt = state.Count;
            return SmallestReduction;
        }

        SetError(state, state.RemainingOverLastStep * RelativeDistance(previous, state.X));
        return Error > AllowedError ? Math.Min(SafetyFactor * Error / AllowedError, LargestReduction) : 1;
    }

    /// <summary>
    /// Also demands that x has stood still while the residual fell by <see cref="LargestReduction"/>.
    /// </summary>
    private double EstimateOverLargeReduction(Iteration state)
    {
        bool isFirst = !hasEarlier;
        double change = isFirst ? 0 : RelativeDistance(earlier!, state.X);
        EstimateFromLastStep(state);
        SetError(state, Math.Max(Error, change / ChangeOverError));
        earlier ??= backend.NewArray();
        earlier.CopyFrom(state.X);
        hasEarlier = true;
        return isFirst || Error > AllowedError ? LargestReduction : 1;
    }

    /// <summary>
    /// The <see cref="RelativeSize"/> of the difference between two iterates, found without storing it.
    /// </summary>
    private double RelativeDistance(DeviceArray before, DeviceArray x)
    {
        (double change2, double size2) = backend.Run<Distance>(0, 0, x, before);
        double scaledRatio2 = 0;
        if (inverseColumnFactors is not null)
        {
            (double scaledChange2, double scaledSize2) =
                backend.Run<WeightedDistance>(0, 0, x, before, inverseColumnFactors);
            scaledRatio2 = scaledChange2 / scaledSize2;
        }

        return size2 > 0 ? Math.Sqrt(Math.Max(change2 / size2, scaledRatio2)) : 0;
    }

    private DeviceArray? Reciprocals(double* factors)
    {
        if (factors is null)
        {
            return null;
        }

        DeviceArray array = backend.NewArray();
        array.Fill(backend.Workspace.Team, i => 1 / factors[i]);
        return array;
    }
}
