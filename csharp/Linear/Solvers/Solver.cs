using Motes.Compute;
using Motes.Linear.Multigrid;

namespace Motes.Linear;

/// <summary>
/// Solves systems with one matrix. It tries each planned method in turn, and believes none: only the true residual ends
/// a solve. What is set up, and which method worked, carries over to the next solve.
/// </summary>
internal sealed unsafe class Solver
{
    /// <summary>The iterations whose residuals are kept.</summary>
    public const int LongestHistory = 10_000_000;

    private const long UsualLimit = 1_000_000;
    private const double Epsilon = 1.0 / (1L << 53);

    private readonly Backend backend;
    private readonly SolverSettings settings;
    private readonly IEnumerator<Attempt> plan;
    private readonly Dictionary<Preconditioner, IPreconditioner?> preconditioners = [];
    private readonly List<(Attempt, StopReason)> failures = [];
    private IIterativeMethod? method;

    public Solver(Workspace workspace, HostMatrix matrix, SolverSettings settings)
    {
        Check(workspace, matrix, settings);
        (backend, this.settings) = (Backend.Of(workspace, matrix), settings);
        State = new(backend) { Limit = settings.MaxIterations ?? UsualLimit };
        plan = Plan.For(matrix, settings, workspace.Gpu is null).GetEnumerator();
        plan.MoveNext();
        Attempt = plan.Current;
    }

    /// <summary>Takes b and the first iterate, and gives the solution, in the terms of the scaled matrix.</summary>
    public Iteration State { get; }

    /// <summary>The last one that was made.</summary>
    public Attempt Attempt { get; private set; }

    /// <summary>Its place in the plan, from 0.</summary>
    public int AttemptNumber { get; private set; }

    /// <summary>Whether a residual that only rounding keeps from its target counts as meeting it.</summary>
    public bool AcceptsRounding { get; init; }

    /// <summary>What rounding alone can leave of the residual of an iterate with this norm, at the most.</summary>
    public double RoundingFloor(double norm) => 2 * Epsilon * backend.Matrix.LongestRow * backend.Matrix.MaxAbs * norm;

    /// <summary>Sets the first method up now, and not at its first use.</summary>
    public void Prepare() => method ??= Make();

    /// <summary>Passes over the attempts that an earlier solver of this matrix has given up.</summary>
    public void SkipTo(int attemptNumber)
    {
        while (AttemptNumber < attemptNumber && TryNextAttempt())
        {
        }
    }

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
            if (IsConverged() || (AcceptsRounding && atFloor))
            {
                return true;
            }

            bool stuck = reason is StopReason.Stalled or StopReason.Indefinite or StopReason.Breakdown;
            reason = stuck && atFloor ? StopReason.Rounding : reason;
            failures.Add((Attempt, reason));
            if (reason is StopReason.Rounding or StopReason.Exhausted || !TryNextAttempt())
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Why the last solve failed, with norms as shares of <paramref name="scale"/>.</summary>
    public ConvergenceException Failure(double scale) =>
        new(FailureMessage.Of(backend.Matrix, failures, State.Count, State.Norm / scale, State.Target / scale));

    private static void Check(Workspace workspace, HostMatrix matrix, SolverSettings settings)
    {
        if (settings.TakesNoPreconditioner && settings.Method != SolverMethod.Jacobi)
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

    private bool TryNextAttempt()
    {
        if (!plan.MoveNext())
        {
            return false;
        }

        (Attempt, AttemptNumber, method) = (plan.Current, AttemptNumber + 1, null);
        return true;
    }

    /// <summary>Runs the present method to its end.</summary>
    private StopReason Run()
    {
        Iteration it = State;
        it.BeginMethod();
        it.StallLimit = StallLimit();
        if (it.GoesOn && (method ??= Make()) is null)
        {
            return Attempt.Method == SolverMethod.Thomas ? StopReason.Singular : StopReason.ZeroDiagonal;
        }

        for (int idle = 0; it.GoesOn;)
        {
            double before = it.Norm;
            method!.Run(it);
            if (it.StopReason != StopReason.None)
            {
                break;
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

    /// <summary>
    /// Whether rounding explains the residual. That must also be small beside b, since a singular matrix can inflate
    /// the iterate until any residual looks like rounding.
    /// </summary>
    private bool IsAtRoundingFloor() =>
        State.Norm <= RoundingFloor(backend.Norm(State.X)) && State.Norm < 1e-6 * backend.Norm(State.B);

    /// <summary>
    /// Whether the true residual meets the target. Where rounding could decide that, it is ruled out.
    /// </summary>
    private bool IsConverged()
    {
        Iteration it = State;
        if (it.Norm <= it.Target && it.Norm + RoundingFloor(backend.Norm(it.X)) > it.Target)
        {
            backend.Matrix.CompensatedResidual(it.B.SyncToHost(), it.X.SyncToHost(), it.R.Host);
            it.R.SyncToDevice();
            it.SetTrueNorm(backend.Norm(it.R));
        }

        return it.Norm <= it.Target;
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

    /// <summary>Null if the matrix has no inverse of the kind that the attempt needs.</summary>
    private IIterativeMethod? Make()
    {
        HostMatrix matrix = backend.Matrix;
        (SolverMethod kind, Preconditioner choice) = Attempt;
        if (kind == SolverMethod.Thomas)
        {
            Thomas? factors = Thomas.Factor(backend.Workspace.Arena, matrix);
            return factors is null ? null : new Stationary(backend, factors);
        }

        if ((settings.TakesNoPreconditioner || choice != Preconditioner.None) && matrix.ZeroOnDiagonal >= 0)
        {
            return null;
        }

        if (!preconditioners.TryGetValue(choice, out IPreconditioner? preconditioner))
        {
            preconditioner = preconditioners[choice] = choice switch
            {
                Preconditioner.Amg => new Hierarchy(backend.Workspace, matrix.AsCsr()),
                Preconditioner.Jacobi => new JacobiPreconditioner(backend),
                _ => null,
            };
        }

        return kind switch
        {
            SolverMethod.Jacobi => new Stationary(backend, new JacobiPreconditioner(backend)),
            SolverMethod.GaussSeidel => new Stationary(backend, new SorPreconditioner(backend, 1)),
            SolverMethod.Sor => new Stationary(backend, new SorPreconditioner(backend, settings.Omega ?? 1.5)),
            SolverMethod.Bicgstab => new Bicgstab(backend, preconditioner),
            SolverMethod.Gmres => new Gmres(backend, preconditioner, settings.Restart),
            _ => new ConjugateGradients(backend, preconditioner, conjugate: kind == SolverMethod.Cg),
        };
    }
}
