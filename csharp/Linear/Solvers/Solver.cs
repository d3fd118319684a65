using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Solves systems with one matrix. It makes the attempts of a <see cref="MethodSequence"/> in turn, each from the best
/// iterate so far, until the <see cref="ConvergenceTest"/> passes. What has been set up is kept, and the next solve
/// starts with the attempt that worked.
/// </summary>
/// <remarks>
/// To solve a system, write b and the first iterate to <see cref="State"/>, call <see cref="Begin"/>, and then call
/// <see cref="TryReach"/>.
/// </remarks>
internal sealed class Solver
{
    // This is the documented limit on the iterations, for a caller who gives none.
    private const long DefaultIterationLimit = 1_000_000;

    // A first iterate whose residual is larger than this is replaced by zero, before the squares can overflow.
    private const double LargestFirstResidual = 1e100;

    // Factors are affordable as a cross-check if they take this much work, which is about two seconds.
    private const double AffordableWork = 1e9;

    // The remaining constants were chosen by trial. Above this order, even finding the cost of factors takes too long
    // for a cross-check.
    private const int MostOrderForCrossCheck = 100_000;

    // A pivot below this share of its row suggests a nearly singular mode.
    private const double SuspectPivot = 1e-9;

    // A method has stalled once so many restarts in a row have each failed to divide the true residual by this gain.
    private const int MostFruitlessRestarts = 3;
    private const double LeastGainOfRestart = 1.5;

    // A rough solve that has needed more than so many iterations goes on to this share of its target.
    private const int MostFastIterations = 2;
    private const double SlowMethodsMargin = 0.01;

    private readonly SolverSettings settings;
    private readonly ConvergenceTest test;
    private readonly List<Attempt> attempts;
    private readonly List<FailedAttempt> failures = [];

    // These are looked up by the attempt's number. A method is null if it has turned out that it cannot start.
    private readonly Dictionary<int, PreparedMethod?> methods = [];
    private readonly Dictionary<int, DefectCorrection> corrections = [];

    // The next solve starts with the attempt of this number.
    private int firstAttempt;
    private MultigridCycles? cycles;

    public Solver(Operator op, SolverSettings settings)
    {
        RequireSupported(op.Matrix, settings);
        Operator = op;
        this.settings = settings;
        State = new(op.Backend) { Limit = settings.MaxIterations ?? DefaultIterationLimit, Accuracy = op.Accuracy };
        test = new(op, State);
        attempts = MethodSequence.For(op, settings);
        TrySelectAttemptFrom(0);
        firstAttempt = AttemptNumber;
    }

    public Operator Operator { get; }

    /// <summary>Takes b and the first iterate, and gives the solution, in the terms of the scaled matrix.</summary>
    public Iteration State { get; }

    /// <summary>The present attempt, which after a solve is the last that was made.</summary>
    public Attempt Attempt => attempts[AttemptNumber];

    /// <summary>The present attempt's place in the sequence, counted from 0.</summary>
    public int AttemptNumber { get; private set; }

    /// <summary>
    /// Whether the last solve has failed for want of the memory for factors, which were its last resort.
    /// </summary>
    public bool FailedForMemory =>
        !EndsSolve(failures[^1].Reason) && (Operator.LacksMemoryForFactors || FactorsRanOutOfMemory);

    /// <summary>Whether a residual that only rounding keeps from its target counts as meeting it.</summary>
    public bool AcceptsRounding { get; init; }

    private IPreconditioner? PresentInverse => methods.GetValueOrDefault(AttemptNumber)?.Inverse;

    private bool HasTriedDirect => failures.Exists(each => each.Attempt.IsDirect);

    private bool FactorsRanOutOfMemory => failures.Exists(each => each.Reason == StopReason.TooLarge);

    /// <summary>Whether the present attempt could still be given up in favour of factors.</summary>
    private bool IsDirectLeft => attempts[^1].IsDirect && !HasTriedDirect;

    /// <inheritdoc cref="Operator.RoundingFloor"/>
    public double RoundingFloor(double norm) => Operator.RoundingFloor(norm);

    /// <summary>
    /// Sets up the first method that can start, and returns its approximate inverse, or null for the identity.
    /// </summary>
    public IPreconditioner? Prepare()
    {
        AttemptNumber = firstAttempt;
        while (PrepareMethod(out _) is null)
        {
            if (!TrySelectAttemptFrom(AttemptNumber + 1))
            {
                break;
            }
        }

        return PresentInverse;
    }

    /// <summary>Passes over the attempts that an earlier solver of this matrix has given up.</summary>
    public void SkipTo(int attemptNumber)
    {
        AttemptNumber = Math.Clamp(attemptNumber, 0, attempts.Count - 1);
        firstAttempt = AttemptNumber;
    }

    /// <summary>Begins a solve. Returns the norm of the first iterate's residual.</summary>
    public double Begin()
    {
        bool startsFromZero = State.X.MaxAbs() == 0;
        double norm = startsFromZero ? 0 : State.RecomputeResidual();
        if (startsFromZero || !(norm < LargestFirstResidual))
        {
            // The residual of zero is b itself, which saves a product.
            State.X.Clear();
            norm = Operator.Backend.Axpby(State.R, 1, State.B, 0, State.B);
        }

        State.Begin(norm);
        failures.Clear();
        AttemptNumber = firstAttempt;
        return norm;
    }

    /// <summary>
    /// Brings the residual's norm down to the target. If that fails, the state holds the best iterate.
    /// </summary>
    public bool TryReach(double target)
    {
        State.Target = target;
        while (!test.IsConverged())
        {
            StopReason reason = RunAttempt();
            if (reason == StopReason.None)
            {
                break;
            }

            State.RestoreBest();
            bool isAtFloor = test.IsAtRoundingFloor(Attempt);
            if (test.IsConverged() || (isAtFloor && IsRoundingFloorGoodEnough()))
            {
                break;
            }

            // At the level of rounding, noise can make a sound method stall, break down or find a wrong curvature.
            if (isAtFloor && reason is StopReason.Stalled or StopReason.Indefinite or StopReason.Breakdown)
            {
                reason = StopReason.Rounding;
            }

            failures.Add(new(Attempt, reason));
            if (!TrySelectNextAttempt(reason))
            {
                return test.IsAcceptable(isAtFloor);
            }
        }

        firstAttempt = AttemptNumber;
        return true;
    }

    /// <summary>
    /// Runs the method that has worked last, from zero, until the error is about this share of the solution. If that
    /// fails, no other method is tried, and the state holds the best iterate.
    /// </summary>
    /// <param name="tolerance">That share.</param>
    /// <param name="trustsMultigrid">
    /// Whether multigrid is known to reach every mode, so that plain cycles will do.
    /// </param>
    public void Approximate(double tolerance, bool trustsMultigrid)
    {
        if (trustsMultigrid && Prepare() is IPreconditioner cycle && Attempt.Preconditioner == Preconditioner.Amg)
        {
            cycles ??= new(Operator.Backend);
            if (cycles.TrySolve(State, cycle, tolerance))
            {
                return;
            }
        }

        State.X.Clear();
        double norm = Begin();
        State.Work = 0;

        // A tolerance of 1 turns the further tests of accuracy off.
        State.Accuracy?.Begin(State, target: State.UnscaledNorm, normOfB: State.UnscaledNorm);
        State.Target = tolerance * norm;
        RunPresentMethod();

        // A slow method leaves smooth errors, which the residual hardly shows.
        if (State.Count > MostFastIterations && State.StopReason == StopReason.None)
        {
            State.Target *= SlowMethodsMargin;
            State.SetTrueNorm(State.RecomputeResidual());
            RunPresentMethod();
        }

        if (State.StopReason != StopReason.None)
        {
            State.RestoreBest();
        }
    }

    /// <summary>
    /// After a solve has passed its tests, removes the error that a high contrast hides from the method.
    /// </summary>
    public void CorrectHiddenError()
    {
        bool hasCloseInverse = Attempt.Preconditioner == Preconditioner.Amg || Attempt.Method == SolverMethod.Thomas;
        if (Operator.Accuracy is null || !hasCloseInverse || PresentInverse is not IPreconditioner inverse ||
            !DefectCorrection.IsNeeded(Operator.Matrix.Survey, isFitted: settings.IsElliptic))
        {
            return;
        }

        if (!corrections.TryGetValue(AttemptNumber, out DefectCorrection? correction))
        {
            correction = new(Operator, inverse);
            corrections[AttemptNumber] = correction;
        }

        State.IsTooSlow = null;
        correction.Run(State);
    }

    /// <summary>
    /// Says why the last solve failed, and gives the unscaled norms as shares of <paramref name="scale"/>.
    /// </summary>
    public ConvergenceException Failure(double scale, double target) =>
        new(FailureMessage.Of(Operator, failures, State.Count, State.UnscaledNorm / scale, target / scale));

    private static void RequireSupported(HostMatrix matrix, SolverSettings settings)
    {
        if (SolverSettings.HasOwnInverse(settings.Method) && settings.Method != SolverMethod.Jacobi)
        {
            matrix.Workspace.RequireCpu($"method '{SolverSettings.Name(settings.Method)}'");
        }

        if (settings.Preconditioner == Preconditioner.Amg)
        {
            matrix.Workspace.RequireCpu("preconditioner 'amg'");
        }

        bool fits = settings.Method != SolverMethod.Thomas || matrix.IsTridiagonal;
        Require.That(fits, "A", "tridiagonal for 'thomas'", "more bands");
    }

    /// <summary>Whether a failure is of a kind that no other iterative method could avoid.</summary>
    private static bool EndsSolve(StopReason reason) => reason is StopReason.Rounding or StopReason.Exhausted;

    private bool IsRoundingFloorGoodEnough() =>
        (AcceptsRounding && test.IsResidualSmall()) || test.IsAcceptable(isAtRoundingFloor: true);

    private bool TrySelectNextAttempt(StopReason reason)
    {
        int nextDirect = attempts.FindIndex(AttemptNumber + 1, each => each.IsDirect);
        if (nextDirect >= 0 && !HasTriedDirect && CallsForFactors(reason))
        {
            AttemptNumber = nextDirect;
            return true;
        }

        return !EndsSolve(reason) && TrySelectAttemptFrom(AttemptNumber + 1);
    }

    private bool CallsForFactors(StopReason reason) => reason switch
    {
        // The method was given up because the factors are cheaper.
        StopReason.Slow => true,

        // The rounding may be that of an iterate which a null space has inflated, and the factors will show that.
        StopReason.Rounding =>
            Operator.Matrix.Order <= MostOrderForCrossCheck && Operator.Factorization.CostsAtMost(AffordableWork),
        _ => false,
    };

    /// <summary>
    /// Moves to the first attempt from this number on that is worth making. Returns false if there is none.
    /// </summary>
    private bool TrySelectAttemptFrom(int number)
    {
        int next = attempts.FindIndex(number, IsWorthMaking);
        if (next < 0)
        {
            return false;
        }

        AttemptNumber = next;
        return true;
    }

    private bool IsWorthMaking(Attempt attempt) => !attempt.IsDirect || attempts.Count == 1 ||
        (!HasTriedDirect && Operator.Factorization.CostsAtMost(attempt.MostWork));

    private void RunPresentMethod()
    {
        State.BeginMethod();
        State.StallLimit = StallPolicy.For(Attempt, settings, Operator.Matrix.Order);
        State.IsTooSlow = null;
        if (State.GoesOn)
        {
            PrepareMethod(out _)?.Run(State);
        }
    }

    /// <summary>Runs the present attempt to its end. Returns why it gave up, or None if it has converged.</summary>
    private StopReason RunAttempt()
    {
        State.BeginMethod();
        State.StallLimit = StallPolicy.For(Attempt, settings, Operator.Matrix.Order);
        bool mayYieldToFactors = IsDirectLeft && !SolverSettings.HasOwnInverse(Attempt.Method);
        State.IsTooSlow = mayYieldToFactors || FactorsRanOutOfMemory
            ? new SlowConvergenceTest(Operator, State, Attempt, FactorsRanOutOfMemory).IsTooSlow
            : null;
        if (!State.GoesOn)
        {
            return State.StopReason;
        }

        if (PrepareMethod(out StopReason obstacle) is not IIterativeMethod method)
        {
            return obstacle;
        }

        // Rounding in the products hides a nearly singular mode from an iteration, but not from refinement.
        bool mayHandOver = mayYieldToFactors || (IsDirectLeft && Attempt.Method == SolverMethod.Thomas);
        if (mayHandOver && Operator.LeastPivot < SuspectPivot && Operator.Factorization.CostsAtMost(AffordableWork))
        {
            return StopReason.Slow;
        }

        return RunWithRestarts(method);
    }

    /// <summary>
    /// Runs a method, and restarts it from the true residual whenever that misses the target which the method's own
    /// residual has met. Restarts mend the drift between the two, down to the level of rounding.
    /// </summary>
    private StopReason RunWithRestarts(IIterativeMethod method)
    {
        int fruitlessRestarts = 0;
        while (State.GoesOn)
        {
            double normBefore = State.Norm;
            method.Run(State);
            if (State.StopReason != StopReason.None)
            {
                // Refinement always gives a reason to stop, even when it has succeeded.
                return method is Refinement && test.IsConverged() ? StopReason.None : State.StopReason;
            }

            bool endsWithTrueResidual = method is Stationary or RestartedGmres;
            State.SetTrueNorm(endsWithTrueResidual ? State.Norm : State.RecomputeResidual());
            if (test.IsConverged())
            {
                return StopReason.None;
            }

            fruitlessRestarts = State.Norm < normBefore / LeastGainOfRestart ? 0 : fruitlessRestarts + 1;
            State.StopReason = State.Count >= State.Limit ? StopReason.Exhausted
                : fruitlessRestarts == MostFruitlessRestarts ? StopReason.Stalled
                : StopReason.None;
        }

        return State.StopReason;
    }

    /// <summary>
    /// Returns the present attempt's method. If that is null, the obstacle says why the method cannot start.
    /// </summary>
    private IIterativeMethod? PrepareMethod(out StopReason obstacle)
    {
        bool eliminates = Attempt.Method is SolverMethod.Thomas or SolverMethod.Direct;
        obstacle = eliminates ? StopReason.Singular : StopReason.ZeroDiagonal;
        try
        {
            if (!methods.TryGetValue(AttemptNumber, out PreparedMethod? prepared))
            {
                prepared = Operator.Prepare(Attempt);
                methods[AttemptNumber] = prepared;
            }

            return prepared?.Method;
        }
        catch (OutOfMemoryException) when (Attempt.IsDirect && attempts.Count > 1)
        {
            obstacle = StopReason.TooLarge;
            return null;
        }
    }
}
