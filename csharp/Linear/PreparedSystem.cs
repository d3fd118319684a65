using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Solves systems with one matrix, in the caller's terms. This class is the way into the linear solvers for the rest of
/// Motes. It takes the caller's vectors into the order and the units of its <see cref="Solver"/>, takes the solution
/// back, and turns the outcome into a result, a warning or an exception.
/// </summary>
/// <remarks>
/// In the solver's units, b is divided by a power of two that brings its largest entry near 1, so that no square
/// overflows or vanishes. If the matrix has a known null space, the part of b outside its range is set aside, since no
/// x could remove it from the residual. That part is called incompatible.
/// </remarks>
internal sealed unsafe class PreparedSystem
{
    // A b that was balanced in single precision has an incompatible part below this share, and gets only a warning.
    private const double SlightlyIncompatible = 1e-6;

    // An incompatible part below this share of b is mere rounding.
    private const double RoundingShare = 1e-15;

    // An incompatible part above this share of the tolerance leaves too little of the tolerance for the rest of the
    // residual. The share was chosen by trial.
    private const double MostShareOfTolerance = 0.999;

    // In a smaller solution, entries of 1e-16 times the largest would lose digits to underflow.
    private const double SmallestSolution = 1e-291;

    // The trial solve that chooses a preconditioner has the default tolerance.
    private const double TrialTolerance = 1e-8;

    // This is the exponent of the largest power of two that a double can hold.
    private const int LargestExponent = 1023;

    private readonly Workspace workspace;
    private readonly SolverSettings settings;
    private readonly int count, matrixPower;

    // This holds the caller's number of each unknown. It is null if the unknowns are not renumbered.
    private readonly int* callerNumbers;

    // A matrix of order zero has no solver.
    private readonly Solver? solver;
    private bool hasChosenInverse;
    private IPreconditioner? chosenInverse;

    public PreparedSystem(HostMatrix matrix, SolverSettings settings, bool acceptsRounding = false)
    {
        workspace = matrix.Workspace;
        this.settings = settings;
        count = matrix.Order;
        matrixPower = matrix.Power;
        bool isAuto = settings.Method == SolverMethod.Auto;
        if ((isAuto || settings.Preconditioner == Preconditioner.Amg) && Renumbering.IsWorthwhile(matrix))
        {
            callerNumbers = workspace.Arena.Alloc<int>(count);
            matrix = Renumbering.Apply(matrix, callerNumbers);
        }

        if (count > 0)
        {
            Operator op = new(matrix, settings, testsAccuracy: isAuto || settings.Method == SolverMethod.Direct);
            solver = new(op, settings) { AcceptsRounding = acceptsRounding };
        }
    }

    /// <summary>The approximate inverse that <see cref="Precondition"/> applies, or null for the identity.</summary>
    public IPreconditioner? Inverse
    {
        get
        {
            if (!hasChosenInverse && solver is not null)
            {
                chosenInverse = ChooseInverse(solver);
                hasChosenInverse = true;
            }

            return chosenInverse;
        }
    }

    /// <summary>Does the set-up now, and not at the first solve.</summary>
    public void Prepare() => solver?.Prepare();

    /// <summary>Writes the solution, or the best iterate, to x. The result's own X is empty.</summary>
    /// <param name="b">The right-hand side.</param>
    /// <param name="x0">The first iterate, or null for zero.</param>
    /// <param name="x">The array for the solution.</param>
    /// <param name="work">The amount that this solve adds to the call's progress.</param>
    /// <exception cref="ConvergenceException">The solve has failed. The exception holds the result.</exception>
    public Solution Solve(double* b, double* x0, double* x, double work = 1)
    {
        if (solver is null)
        {
            return new(default, 0, new double[1], settings.Method, settings.Preconditioner);
        }

        Require.AllFinite(b, count, 1, "b");
        Require.AllFinite(x0, x0 is null ? 0 : count, 1, "x0");
        Iteration state = solver.State;
        RightHandSide right = Load(b, state.B);
        state.X.Clear();
        if (x0 is not null && right.Norm > 0)
        {
            Gather(x0, matrixPower - right.Power, state.X.Host);
            state.X.SyncToDevice();
        }

        double tolerance = Math.Max(settings.Rtol * right.Norm, Math.ScaleB(settings.Atol, -right.Power));
        state.Work = work;
        bool isSolved = TrySolve(solver, right, tolerance);
        string? warning = isSolved && right.Norm > 0 ? SolutionWarning.Of(solver, tolerance / right.Norm) : null;
        RequireRepresentable(state.X, right.Power - matrixPower);
        Store(state.X, right.Power - matrixPower, centres: x0 is null && state.Accuracy is not null, x);

        Solution solution = Describe(solver, right);
        string? incompatibility = IncompatibilityMessage(solver, right, tolerance);
        bool forgivesIncompatibility =
            state.Accuracy is not null && !(right.Incompatible > SlightlyIncompatible * right.Norm);
        if (!isSolved || (incompatibility is not null && !forgivesIncompatibility))
        {
            ConvergenceException failure = isSolved ? new(incompatibility!) : solver.Failure(right.Norm, tolerance);
            failure.Solution = solution;
            throw failure;
        }

        workspace.Warn(incompatibility ?? warning);
        return solution;
    }

    /// <summary>
    /// Solves roughly, with the method that has solved last. It neither fails nor warns, and no later solve is changed
    /// by it. The two arrays may be the same.
    /// </summary>
    /// <param name="b">The right-hand side, which must be finite.</param>
    /// <param name="x">The array for the solution.</param>
    /// <param name="tolerance">About how large the relative error of x may be.</param>
    /// <param name="trustsMultigrid">Whether multigrid is known to reach every mode, if it is the method's.</param>
    public void Approximate(double* b, double* x, double tolerance, bool trustsMultigrid)
    {
        if (solver is not null)
        {
            int power = Load(b, solver.State.B).Power;
            solver.Approximate(tolerance, trustsMultigrid);
            Store(solver.State.X, power - matrixPower, centres: false, x);
        }
    }

    /// <summary>Applies the approximate inverse, which is one and the same linear map at every call.</summary>
    public void Precondition(double* r, double* z)
    {
        if (solver is null)
        {
            return;
        }

        Require.AllFinite(r, count, 1, "the vector");
        Iteration state = solver.State;
        IPreconditioner? inverse = Inverse;
        int power = Load(r, state.B).Power;
        inverse?.Apply(state.B, state.R);
        Store(inverse is null ? state.B : state.R, power - matrixPower, centres: true, z);
    }

    private static bool TrySolve(Solver solver, RightHandSide right, double tolerance)
    {
        // The incompatible part is orthogonal to the rest of the residual, so their squares share the tolerance's.
        double target = right.Incompatible < MostShareOfTolerance * tolerance
            ? tolerance * Math.Sqrt(1 - Math.Pow(right.Incompatible / tolerance, 2))
            : tolerance;
        solver.Begin();
        double scaledTarget = solver.State.Accuracy?.Begin(solver.State, target, right.Norm) ?? target;
        bool isSolved = solver.TryReach(scaledTarget);
        if (isSolved && right.Norm > 0)
        {
            solver.CorrectHiddenError();
        }
        else if (!isSolved && solver.FailedForMemory)
        {
            throw new InsufficientMemoryException(
                "no iteration solves this system, and the factors of A would not fit in memory; use a smaller " +
                "problem, or raise the process's limit (ulimit -v)");
        }

        return isSolved;
    }

    private static void RequireRepresentable(DeviceArray x, int power)
    {
        double size = x.MaxAbs();
        if (size > 0 && Math.ScaleB(size, power) is not (> SmallestSolution and <= double.MaxValue))
        {
            throw new ArgumentException("the solution must be from 1e-291 to 1e308 in size; rescale A or b");
        }
    }

    /// <summary>
    /// Makes the result, whose residuals are in the caller's units and include the incompatible part.
    /// </summary>
    private static Solution Describe(Solver solver, RightHandSide right)
    {
        double[] residuals = solver.State.History.Span.ToArray();
        foreach (ref double each in residuals.AsSpan())
        {
            each = Math.ScaleB(double.Hypot(each, right.Incompatible), right.Power);
        }

        return new(default, solver.State.Count, residuals, solver.Attempt.Method, solver.Attempt.Preconditioner);
    }

    /// <summary>Returns null unless the incompatible part keeps the whole residual above the tolerance.</summary>
    private static string? IncompatibilityMessage(Solver solver, RightHandSide right, double tolerance)
    {
        bool isLarge = right.Incompatible >= Math.Max(MostShareOfTolerance * tolerance, RoundingShare * right.Norm);
        if (!(isLarge && double.Hypot(solver.State.UnscaledNorm, right.Incompatible) > tolerance))
        {
            return null;
        }

        double share = right.Incompatible / right.Norm;
        return Invariant($"{solver.Operator.Singularity}, and {share:0.0e0} of b is outside its range. ") +
            "x solves for the rest; make b compatible (for a symmetric A, subtract its mean), or raise rtol";
    }

    /// <summary>
    /// Splits a power of two into two factors, since the power itself may be beyond the range of a double.
    /// </summary>
    private static (double, double) SplitPower(int power) => (
        Math.ScaleB(1, Math.Min(power / 2, LargestExponent)),
        Math.ScaleB(1, Math.Min(power - (power / 2), LargestExponent)));

    /// <summary>Unless the matrix is dominant, a trial solve shows which attempt has an inverse that works.</summary>
    private IPreconditioner? ChooseInverse(Solver chooser)
    {
        Iteration state = chooser.State;
        if (settings.Method == SolverMethod.Auto && !chooser.Operator.Scaling.Survey.IsDominant)
        {
            // The right-hand side is the product with a random x, so that it is sure to be in the range.
            state.X.Fill(workspace.Team, row => PseudoRandom.Entry((ulong)row + 1));
            state.Backend.Multiply(state.X, state.B, state.X);
            state.X.Clear();
            chooser.Begin();
            chooser.TryReach(state.Accuracy!.Begin(state, TrialTolerance * state.UnscaledNorm, state.UnscaledNorm));
        }

        return chooser.Prepare();
    }

    /// <summary>
    /// Writes b in the solver's order and units, without its incompatible part, and with its rows scaled.
    /// </summary>
    private RightHandSide Load(double* b, DeviceArray target)
    {
        Operator op = solver!.Operator;
        double largest = HostArray.MaxAbs(b, count);
        int power = largest > 0 ? Math.ILogB(largest) : 0;
        Span<double> entries = new(target.Host, count);
        Gather(b, -power, target.Host);
        target.SyncToDevice();
        double norm = op.Backend.Norm(target);
        double incompatible = op.NullSpace?.Project(entries) ?? 0;
        op.ScaleRows(entries);
        target.SyncToDevice();
        return new(power, norm, incompatible);
    }

    /// <summary>
    /// Writes a vector in the caller's order, times a power of two. Centring removes its part in the null space.
    /// </summary>
    private void Store(DeviceArray source, int power, bool centres, double* x)
    {
        double* entries = source.SyncToHost();
        if (centres)
        {
            solver!.Operator.NullSpace?.Centre(new(entries, count));
        }

        (double one, double other) = SplitPower(power);
        workspace.Team.ForBlocks(count, HostArray.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                x[callerNumbers is null ? row : callerNumbers[row]] = entries[row] * one * other;
            }
        });
    }

    /// <summary>Writes one of the caller's vectors in the solver's order, times a power of two.</summary>
    private void Gather(double* given, int power, double* entries)
    {
        (double one, double other) = SplitPower(power);
        workspace.Team.ForBlocks(count, HostArray.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                entries[row] = given[callerNumbers is null ? row : callerNumbers[row]] * one * other;
            }
        });
    }

    /// <summary>What is known of a b that has been loaded.</summary>
    /// <param name="Power">The caller's b was divided by two to this power.</param>
    /// <param name="Norm">The norm of b after that division, before its rows were scaled.</param>
    /// <param name="Incompatible">The norm of the part that was set aside, in the same unit.</param>
    private readonly record struct RightHandSide(int Power, double Norm, double Incompatible);
}
