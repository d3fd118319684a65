using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A solver as the caller sees it. It takes vectors into the solver's order and units, in which b is near 1 so that no
/// square overflows or vanishes, and it says when a solution is not to be trusted.
/// </summary>
internal sealed unsafe class PreparedSystem
{
    // A b that was balanced in single precision is off by less than this.
    private const double SlightlyIncompatible = 1e-6;

    private readonly Workspace workspace;
    private readonly SolverSettings settings;
    private readonly int count, matrixPower;

    // The caller's number of each unknown; null if they keep theirs.
    private readonly int* order;

    // Null for a matrix of order zero.
    private readonly Solver? solver;
    private (bool IsChosen, IPreconditioner? Inverse) preconditioner;

    public PreparedSystem(HostMatrix matrix, SolverSettings settings, bool acceptsRounding = false)
    {
        (workspace, this.settings, count, matrixPower) = (matrix.Workspace, settings, matrix.Order, matrix.Power);
        bool isAuto = settings.Method == SolverMethod.Auto;
        if ((isAuto || settings.Preconditioner == Preconditioner.Amg) && Renumbering.Pays(matrix))
        {
            order = workspace.Arena.Alloc<int>(count);
            matrix = Renumbering.Apply(matrix, order);
        }

        bool hasGoal = isAuto || settings.Method == SolverMethod.Direct;
        solver =
            count == 0 ? null : new(new(matrix, settings, hasGoal), settings) { AcceptsRounding = acceptsRounding };
    }

    /// <summary>What <see cref="Precondition"/> applies; null for the identity.</summary>
    public IPreconditioner? Inverse =>
        (preconditioner = preconditioner.IsChosen || solver is null ? preconditioner : (true, Choose(solver))).Inverse;

    /// <summary>Does the set-up now, and not at the first solve.</summary>
    public void Prepare() => solver?.Prepare();

    /// <summary>Writes the solution, or the best iterate, to x. The result's own X is empty.</summary>
    /// <exception cref="ConvergenceException">With that result as its solution.</exception>
    public Solution Solve(double* b, double* x0, double* x, double work = 1)
    {
        if (solver is null)
        {
            return new(default, 0, new double[1], settings.Method, settings.Preconditioner);
        }

        Require.AllFinite(b, count, 1, "b");
        Require.AllFinite(x0, x0 is null ? 0 : count, 1, "x0");
        Iteration it = solver.State;
        (int power, double norm, double incompatible) = Load(b, it.B);
        it.X.Clear();
        if (x0 is not null && norm > 0)
        {
            Gather(x0, matrixPower - power, it.X.Host);
            it.X.SyncToDevice();
        }

        // What is outside the range stays in the residual, whatever x is.
        double asked = Math.Max(settings.Rtol * norm, Math.ScaleB(settings.Atol, -power));
        double target = incompatible < 0.999 * asked ? asked * Math.Sqrt(1 - Math.Pow(incompatible / asked, 2)) : asked;
        it.Work = work;
        solver.Begin();
        bool solved = solver.TryReach(it.Goal?.Begin(it, target, norm) ?? target);
        if (solved && norm > 0)
        {
            solver.CorrectHiddenError();
        }
        else if (!solved && solver.FailedForMemory)
        {
            throw new InsufficientMemoryException(
                "no iteration solves this system, and the factors of A would not fit in memory; use a smaller " +
                "problem, or raise the process's limit (ulimit -v)");
        }

        string? doubt = solved && norm > 0 ? Doubt.Of(solver, asked / norm) : null;
        double size = it.X.MaxAbs();
        if (size > 0 && Math.ScaleB(size, power - matrixPower) is not (> 1e-291 and <= double.MaxValue))
        {
            throw new ArgumentException("the solution must be from 1e-291 to 1e308 in size; rescale A or b");
        }

        Store(it.X, power - matrixPower, centres: x0 is null && it.Goal is not null, x);
        double[] residuals = it.History.Span.ToArray();
        foreach (ref double each in residuals.AsSpan())
        {
            each = Math.ScaleB(double.Hypot(each, incompatible), power);
        }

        Solution solution = new(default, it.Count, residuals, solver.Attempt.Method, solver.Attempt.Preconditioner);
        bool isOutside = incompatible >= Math.Max(0.999 * asked, 1e-15 * norm) &&
            double.Hypot(it.PlainNorm, incompatible) > asked;
        string? outside = isOutside
            ? Invariant($"{solver.Operator.Singularity}, and {incompatible / norm:0.0e0} of b is outside its range. ") +
                "x solves for the rest; make b compatible (for a symmetric A, subtract its mean), or raise rtol"
            : null;
        if (!solved || (outside is not null && (it.Goal is null || incompatible > SlightlyIncompatible * norm)))
        {
            ConvergenceException failure = solved ? new(outside!) : solver.Failure(norm, asked);
            failure.Solution = solution;
            throw failure;
        }

        workspace.Warn(outside ?? doubt);
        return solution;
    }

    /// <summary>Applies the approximate inverse, which is one and the same linear map at every call.</summary>
    public void Precondition(double* r, double* z)
    {
        if (solver is null)
        {
            return;
        }

        Require.AllFinite(r, count, 1, "the vector");
        (Iteration it, IPreconditioner? inverse) = (solver.State, Inverse);
        int power = Load(r, it.B).Power;
        inverse?.Apply(it.B, it.R);
        Store(inverse is null ? it.B : it.R, power - matrixPower, centres: true, z);
    }

    /// <summary>Unless the matrix is dominant, a trial solve shows which of the planned inverses works.</summary>
    private IPreconditioner? Choose(Solver chooser)
    {
        Iteration it = chooser.State;
        if (settings.Method == SolverMethod.Auto && !chooser.Operator.Scaling.Survey.IsDominant)
        {
            it.X.Fill(workspace.Team, row => PseudoRandom.Entry((ulong)row + 1));
            it.Backend.Multiply(it.X, it.B, it.X);
            it.X.Clear();
            chooser.Begin();
            chooser.TryReach(it.Goal!.Begin(it, 1e-8 * it.PlainNorm, it.PlainNorm));
        }

        return chooser.Prepare();
    }

    /// <summary>
    /// Returns the power of two that b is divided by, its plain norm, and the norm of what is left out.
    /// </summary>
    private (int Power, double Norm, double Incompatible) Load(double* b, DeviceArray target)
    {
        Operator op = solver!.Operator;
        double largest = HostArray.MaxAbs(b, count);
        int power = largest > 0 ? Math.ILogB(largest) : 0;
        Span<double> entries = new(target.Host, count);
        Gather(b, -power, target.Host);
        target.SyncToDevice();
        double norm = op.Backend.Norm(target), incompatible = op.NullSpace?.Project(entries) ?? 0;
        for (int row = 0; row < count && op.Rows is not null; row++)
        {
            entries[row] *= op.Rows[row];
        }

        target.SyncToDevice();
        return (power, norm, incompatible);
    }

    private void Store(DeviceArray source, int power, bool centres, double* x)
    {
        double* entries = source.SyncToHost();
        (centres ? solver!.Operator.NullSpace : null)?.Centre(new(entries, count));
        (double one, double other) = Halves(power);
        workspace.Team.ForBlocks(count, HostArray.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                x[order is null ? row : order[row]] = entries[row] * one * other;
            }
        });
    }

    private void Gather(double* given, int power, double* entries)
    {
        (double one, double other) = Halves(power);
        workspace.Team.ForBlocks(count, HostArray.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                entries[row] = given[order is null ? row : order[row]] * one * other;
            }
        });
    }

    // Two factors, since the power itself may be out of range.
    private static (double, double) Halves(int power) =>
        (Math.ScaleB(1, Math.Min(power / 2, 1023)), Math.ScaleB(1, Math.Min(power - (power / 2), 1023)));
}
