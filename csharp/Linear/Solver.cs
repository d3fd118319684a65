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

    private readonly Algebra algebra;
    private readonly SolverSettings settings;
    private readonly IEnumerator<Attempt> plan;
    private readonly Dictionary<Preconditioner, IInverse?> inverses = [];
    private readonly List<(Attempt, Trouble)> failures = [];
    private IMethod? method;

    public Solver(Workspace workspace, HostMatrix matrix, SolverSettings settings)
    {
        Check(workspace, matrix, settings);
        (algebra, this.settings) = (Algebra.Of(workspace, matrix), settings);
        State = new(algebra) { Limit = settings.MaxIterations ?? UsualLimit };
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
    public double Noise(double norm) => 2 * Epsilon * algebra.Matrix.LongestRow * algebra.Matrix.Largest * norm;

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
        double norm = State.X.Largest() == 0 ? double.NaN : State.Refresh();
        if (!(norm < 1e100))
        {
            State.X.Clear();
            norm = algebra.Blend(State.R, 1, State.B, 0, State.B);
        }

        State.Begin(norm);
        failures.Clear();
        return norm;
    }

    /// <summary>Brings the residual's norm down to the target. If that fails, the state is the best iterate.</summary>
    public bool TryReach(double target)
    {
        State.Target = target;
        while (!Confirm() && Run() is Trouble trouble and not Trouble.None)
        {
            State.Retreat();
            failures.Add((Attempt, trouble));
            if (Confirm() ||
                (AcceptsRounding && trouble == Trouble.Rounding && State.Norm < 1e-6 * algebra.Norm(State.B)))
            {
                return true;
            }

            if (trouble is Trouble.Rounding or Trouble.Exhausted || !TryNextAttempt())
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Why the last solve failed, with norms as shares of <paramref name="scale"/>.</summary>
    public ConvergenceException Failure(double scale) =>
        new(Advice.On(algebra.Matrix, failures, State.Count, State.Norm / scale, State.Target / scale));

    private static void Check(Workspace workspace, HostMatrix matrix, SolverSettings settings)
    {
        if (settings.IsPlain && settings.Method != SolverMethod.Jacobi)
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
    private Trouble Run()
    {
        Iteration it = State;
        it.Renew();
        it.Patience = Patience();
        if (it.GoesOn && (method ??= Make()) is null)
        {
            return Attempt.Method == SolverMethod.Thomas ? Trouble.Singular : Trouble.ZeroDiagonal;
        }

        for (int idle = 0; it.GoesOn;)
        {
            double before = it.Norm;
            method!.Run(it);
            if (it.Trouble != Trouble.None)
            {
                break;
            }

            it.Correct(method is Stationary or Gmres ? it.Norm : it.Refresh());
            if (Confirm())
            {
                return Trouble.None;
            }

            // The method's own residual has drifted from the true one. Restarts mend that, down to rounding.
            idle = it.Norm < before / 1.5 ? 0 : idle + 1;
            it.Trouble = it.Count >= it.Limit ? Trouble.Exhausted : idle == 3 ? Trouble.Stalled : Trouble.None;
        }

        if (it.Trouble is Trouble.Stalled or Trouble.Indefinite or Trouble.Breakdown)
        {
            // A singular matrix can inflate the iterate until any residual looks like rounding.
            it.Retreat();
            bool rounding = it.Norm < Noise(algebra.Norm(it.X)) && it.Norm < 1e-3 * algebra.Norm(it.B);
            return rounding ? Trouble.Rounding : it.Trouble;
        }

        return it.Trouble;
    }

    /// <summary>
    /// Whether the true residual meets the target. Where rounding could decide that, it is ruled out.
    /// </summary>
    private bool Confirm()
    {
        Iteration it = State;
        if (it.Norm <= it.Target && it.Norm + Noise(algebra.Norm(it.X)) > it.Target)
        {
            algebra.Matrix.ExactResidual(it.B.Fetch(), it.X.Fetch(), it.R.Mirror);
            it.R.Commit();
            it.Correct(algebra.Norm(it.R));
        }

        return it.Norm <= it.Target;
    }

    private (long, double) Patience()
    {
        bool automatic = settings.Method == SolverMethod.Auto;
        long order = algebra.Matrix.Order;
        return Attempt.Method == SolverMethod.Thomas ? (3, 0.5)
            : settings.MaxIterations is not null && !automatic ? (long.MaxValue, 0)
            : Attempt.Preconditioner == Preconditioner.Amg && automatic ? (60, 0.5)
            : (1000 + Math.Min(5 * order, 50 * (long)Math.Sqrt(order) + 5000), automatic ? 0.5 : 0.99);
    }

    /// <summary>Null if the matrix has no inverse of the kind that the attempt needs.</summary>
    private IMethod? Make()
    {
        HostMatrix matrix = algebra.Matrix;
        (SolverMethod kind, Preconditioner help) = Attempt;
        if (kind == SolverMethod.Thomas)
        {
            Thomas? factors = Thomas.Factor(algebra.Workspace.Arena, matrix);
            return factors is null ? null : new Stationary(algebra, factors);
        }

        if ((settings.IsPlain || help != Preconditioner.None) && matrix.ZeroOnDiagonal >= 0)
        {
            return null;
        }

        if (!inverses.TryGetValue(help, out IInverse? inverse))
        {
            inverse = inverses[help] = help switch
            {
                Preconditioner.Amg => new Hierarchy(algebra.Workspace, matrix.AsCsr()),
                Preconditioner.Jacobi => new DiagonalInverse(algebra),
                _ => null,
            };
        }

        return kind switch
        {
            SolverMethod.Jacobi => new Stationary(algebra, new DiagonalInverse(algebra)),
            SolverMethod.GaussSeidel => new Stationary(algebra, new LowerInverse(algebra, 1)),
            SolverMethod.Sor => new Stationary(algebra, new LowerInverse(algebra, settings.Omega ?? 1.5)),
            SolverMethod.Bicgstab => new Bicgstab(algebra, inverse),
            SolverMethod.Gmres => new Gmres(algebra, inverse, settings.Restart),
            _ => new Descent(algebra, inverse, conjugate: kind == SolverMethod.Cg),
        };
    }
}
