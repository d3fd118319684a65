using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Solves systems with one matrix. It tries each planned method in turn, and believes none: only the true residual ends
/// a solve. What is set up, and which method worked, carries over to the next solve.
/// </summary>
internal sealed unsafe class Solver
{
    private const long UsualLimit = 1_000_000;

    private readonly Backend backend;
    private readonly SolverSettings settings;
    private readonly List<Attempt> plan;
    private readonly Dictionary<int, (IIterativeMethod Method, IPreconditioner? Inverse)?> made = [];
    private readonly List<(Attempt Attempt, StopReason Reason)> failures = [];
    private readonly Dictionary<int, DefectCorrection> corrections = [];
    private int firstAttempt;

    public Solver(Operator op, SolverSettings settings)
    {
        Check(op.Matrix.Workspace, op.Matrix, settings);
        (Operator, backend, this.settings) = (op, op.Backend, settings);
        State = new(backend) { Limit = settings.MaxIterations ?? UsualLimit, Goal = op.Goal };
        Preconditioner named =
            settings.Preconditioner == Preconditioner.Auto ? Preconditioner.None : settings.Preconditioner;
        plan = settings.Method == SolverMethod.Auto
            ? Plan.For(op.Matrix, op.Scaling.Survey, settings)
            : [new(settings.Method, named)];
        TryAttemptFrom(0);
        firstAttempt = AttemptNumber;
    }

    public Operator Operator { get; }

    /// <summary>Takes b and the first iterate, and gives the solution, in the terms of the scaled matrix.</summary>
    public Iteration State { get; }

    /// <summary>The last one that was made.</summary>
    public Attempt Attempt => plan[AttemptNumber];

    /// <summary>Its place in the plan, from 0.</summary>
    public int AttemptNumber { get; private set; }

    /// <summary>
    /// Whether the last solve has failed for want of the memory for factors, which were its last resort.
    /// </summary>
    public bool FailedForMemory => failures[^1].Reason is not (StopReason.Rounding or StopReason.Exhausted) &&
        (Operator.LacksMemoryForFactors || FactorsRanOutOfMemory());

    /// <summary>Whether a residual that only rounding keeps from its target counts as meeting it.</summary>
    public bool AcceptsRounding { get; init; }

    /// <summary>What rounding alone can leave of the residual of an iterate with this norm, at the most.</summary>
    public double RoundingFloor(double norm) =>
        2 * DoubleLimits.UnitRoundoff * Operator.Matrix.Survey.LongestRow *
        (Operator.Goal?.Magnitude ?? backend.Matrix.MaxAbs) * norm;

    /// <summary>
    /// Sets up the first method that can start, and returns its approximate inverse; null for the identity.
    /// </summary>
    public IPreconditioner? Prepare()
    {
        AttemptNumber = firstAttempt;
        while (Make(out _) is null && TryAttemptFrom(AttemptNumber + 1))
        {
        }

        return made.GetValueOrDefault(AttemptNumber)?.Inverse;
    }

    /// <summary>Passes over the attempts that an earlier solver of this matrix has given up.</summary>
    public void SkipTo(int attemptNumber) =>
        firstAttempt = AttemptNumber = Math.Clamp(attemptNumber, 0, plan.Count - 1);

    /// <summary>Begins a solve. Returns the norm of the first iterate's residual.</summary>
    public double Begin()
    {
        double norm = State.X.MaxAbs() == 0 ? double.NaN : State.RecomputeResidual();
        if (!(norm < 1e100))
        {
            State.X.Clear();
            norm = backend.Axpby(State.R, 1, State.B, 0, State.B);
        }

        State.Begin(norm);
        failures.Clear();
        AttemptNumber = firstAttempt;
        return norm;
    }

    /// <summary>Brings the residual's norm down to the target. If that fails, the state is the best iterate.</summary>
    public bool TryReach(double target)
    {
        State.Target = target;
        while (!IsConverged() && Run() is StopReason reason and not StopReason.None)
        {
            State.RestoreBest();
            bool atFloor = IsAtRoundingFloor();
            if (IsConverged() || (atFloor && ((AcceptsRounding && IsSmall()) || IsAcceptable(atFloor))))
            {
                break;
            }

            bool stuck = reason is StopReason.Stalled or StopReason.Indefinite or StopReason.Breakdown;
            failures.Add((Attempt, stuck && atFloor ? StopReason.Rounding : reason));
            if (!TryNextAttempt(failures[^1].Reason))
            {
                return IsAcceptable(atFloor);
            }
        }

        firstAttempt = AttemptNumber;
        return true;
    }

    /// <summary>
    /// After a solve that has met its goal, removes the error that a high contrast hides from the method.
    /// </summary>
    public void CorrectHiddenError()
    {
        bool hasCloseInverse = Attempt.Preconditioner == Preconditioner.Amg || Attempt.Method == SolverMethod.Thomas;
        if (Operator.Goal is null || !hasCloseInverse ||
            !DefectCorrection.IsNeeded(Operator.Matrix.Survey, isFitted: settings.IsElliptic) ||
            made.GetValueOrDefault(AttemptNumber)?.Inverse is not IPreconditioner inverse)
        {
            return;
        }

        if (!corrections.TryGetValue(AttemptNumber, out DefectCorrection? correction))
        {
            correction = corrections[AttemptNumber] = new(this, inverse);
        }

        State.IsTooSlow = null;
        correction.Run();
    }

    /// <summary>Why the last solve failed, with the plain norms as shares of <paramref name="scale"/>.</summary>
    public ConvergenceException Failure(double scale, double target) =>
        new(FailureMessage.Of(Operator, failures, State.Count, State.PlainNorm / scale, target / scale));

    private static void Check(Workspace workspace, HostMatrix matrix, SolverSettings settings)
    {
        if (SolverSettings.IsSplitting(settings.Method) && settings.Method != SolverMethod.Jacobi)
        {
            workspace.RequireCpu($"method '{SolverSettings.Name(settings.Method)}'");
        }

        if (settings.Preconditioner == Preconditioner.Amg)
        {
            workspace.RequireCpu("preconditioner 'amg'");
        }

        bool fits = settings.Method != SolverMethod.Thomas || matrix.IsTridiagonal;
        Require.That(fits, "A", "tridiagonal for 'thomas'", "more bands");
    }

    private bool HasTriedDirect() => failures.Exists(each => each.Attempt.Method == SolverMethod.Direct);

    private bool FactorsRanOutOfMemory() => failures.Exists(each => each.Reason == StopReason.TooLarge);

    private bool TryNextAttempt(StopReason reason)
    {
        // A slow method was given up because the factors are cheaper. An iteration's rounding may be that of an iterate
        // that a null space has inflated, which cheap factors will show.
        int direct = plan.FindIndex(AttemptNumber + 1, each => each.Method == SolverMethod.Direct);
        bool seeksDirect = direct >= 0 && !HasTriedDirect() && (reason == StopReason.Slow ||
            (reason == StopReason.Rounding && Operator.Matrix.Order <= 100_000 &&
                Operator.Factorization.CostsAtMost(1e9)));
        if (seeksDirect)
        {
            AttemptNumber = direct;
            return true;
        }

        return reason is not (StopReason.Rounding or StopReason.Exhausted) && TryAttemptFrom(AttemptNumber + 1);
    }

    private bool TryAttemptFrom(int number)
    {
        int next = plan.FindIndex(number, each => each.Method != SolverMethod.Direct || plan.Count == 1 ||
            (!HasTriedDirect() && Operator.Factorization.CostsAtMost(each.MostWork)));
        AttemptNumber = next < 0 ? AttemptNumber : next;
        return next >= 0;
    }

    /// <summary>Runs the present method to its end.</summary>
    private StopReason Run()
    {
        Iteration it = State;
        it.BeginMethod();
        it.StallLimit = StallLimit();
        bool directIsLeft = plan[^1].Method == SolverMethod.Direct && !HasTriedDirect();
        bool hasAlternative = directIsLeft && !SolverSettings.IsSplitting(Attempt.Method);
        bool ranOutOfMemory = FactorsRanOutOfMemory();
        it.IsTooSlow =
            hasAlternative || ranOutOfMemory ? new Impatience(Operator, it, Attempt, ranOutOfMemory).IsTooSlow : null;
        StopReason obstacle = it.StopReason;
        if ((it.GoesOn ? Make(out obstacle) : null) is not IIterativeMethod method)
        {
            return obstacle;
        }

        // Rounding in the products hides a nearly singular mode from an iteration, but not from refinement.
        bool mayHandOver = hasAlternative || (directIsLeft && Attempt.Method == SolverMethod.Thomas);
        if (mayHandOver && Operator.LeastPivot < 1e-9 && Operator.Factorization.CostsAtMost(1e9))
        {
            return StopReason.Slow;
        }

        for (int idle = 0; it.GoesOn;)
        {
            double before = it.Norm;
            method.Run(it);
            if (it.StopReason != StopReason.None)
            {
                return method is Refinement && IsConverged() ? StopReason.None : it.StopReason;
            }

            it.SetTrueNorm(method is Stationary or Gmres ? it.Norm : it.RecomputeResidual());
            if (IsConverged())
            {
                return StopReason.None;
            }

            // The method's own residual has drifted from the true one. Restarts mend that, down to rounding.
            idle = it.Norm < before / 1.5 ? 0 : idle + 1;
            it.StopReason =
                it.Count >= it.Limit ? StopReason.Exhausted : idle == 3 ? StopReason.Stalled : StopReason.None;
        }

        return it.StopReason;
    }

    private double Size() => Operator.Goal?.Size(State.X) ?? backend.Norm(State.X);

    /// <summary>
    /// Whether rounding explains the residual. Unless the factors have shown the matrix regular, that must also be
    /// small beside b, since a singular matrix can inflate the iterate until any residual looks like rounding.
    /// </summary>
    private bool IsAtRoundingFloor() => State.Norm <= RoundingFloor(Size()) &&
        (IsSmall() || (Attempt.Method == SolverMethod.Direct && Operator.Singularity is null));

    private bool IsSmall() => State.Norm < 1e-6 * backend.Norm(State.B);

    /// <summary>
    /// Whether the true residual meets the target. Where rounding could decide that, it is ruled out.
    /// </summary>
    private bool IsConverged()
    {
        Iteration it = State;
        if (it.Norm <= it.Target && (Operator.Rows is not null || it.Norm + RoundingFloor(Size()) > it.Target))
        {
            TakeExactResidual();
        }

        if (it.Norm <= it.Target)
        {
            it.Goal?.Tighten(it);
        }

        return it.Norm <= it.Target;
    }

    private bool IsAcceptable(bool isAtFloor)
    {
        if (Operator.Goal is not Goal goal)
        {
            return false;
        }

        TakeExactResidual();
        return goal.Accepts(State, isAtFloor);
    }

    private void TakeExactResidual()
    {
        backend.Matrix.CompensatedResidual(State.B.SyncToHost(), State.X.SyncToHost(), State.R.Host);
        State.R.SyncToDevice();
        State.SetTrueNorm(backend.Norm(State.R));
    }

    private (long, double) StallLimit()
    {
        bool automatic = settings.Method == SolverMethod.Auto;
        long order = backend.Matrix.Order;
        return Attempt.Method == SolverMethod.Thomas ? (3, 0.5)
            : settings.MaxIterations is not null && !automatic ? (long.MaxValue, 0)
            : Attempt.Preconditioner == Preconditioner.Amg && automatic ? (60, 0.5)
            : (1000 + Math.Min(5 * order, 50 * (long)Math.Sqrt(order) + 5000), automatic ? 0.5 : 0.99);
    }

    /// <summary>The present attempt's method, or null and what keeps it from starting.</summary>
    private IIterativeMethod? Make(out StopReason obstacle)
    {
        bool eliminates = Attempt.Method is SolverMethod.Thomas or SolverMethod.Direct;
        obstacle = eliminates ? StopReason.Singular : StopReason.ZeroDiagonal;
        try
        {
            if (!made.TryGetValue(AttemptNumber, out (IIterativeMethod Method, IPreconditioner? Inverse)? own))
            {
                made[AttemptNumber] = own =
                    Operator.TryInvert(Attempt, out IPreconditioner? inverse) ? (Method(inverse), inverse) : null;
            }

            return own?.Method;
        }
        catch (OutOfMemoryException) when (Attempt.Method == SolverMethod.Direct && plan.Count > 1)
        {
            obstacle = StopReason.TooLarge;
            return null;
        }
    }

    private IIterativeMethod Method(IPreconditioner? inverse) => Attempt.Method switch
    {
        SolverMethod.Direct => new Refinement(backend, Operator.Factorization),
        SolverMethod.Gmres => new Gmres(backend, inverse, settings.Restart),
        var kind when backend is GpuBackend gpu => Batches.Method(kind, gpu, inverse),
        SolverMethod.Bicgstab => new Bicgstab(backend, inverse),
        SolverMethod.Cg => new ConjugateGradients(backend, inverse, conjugate: true),
        SolverMethod.GradientDescent => new ConjugateGradients(backend, inverse, conjugate: false),
        _ => new Stationary(backend, inverse!),
    };
}
