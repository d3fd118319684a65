using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Measures and removes the error that rounding hides from an iteration. A good conductor that floats in a poor one has
/// a level that only weak couplings fix, and a product in double precision rounds their share away. A residual in twice
/// the precision keeps it, so a close inverse of that residual estimates the error of x.
/// </summary>
/// <remarks>
/// The correction minimises that estimate over a Krylov space, by generalised conjugate residuals (Eisenstat, Elman and
/// Schultz, 1983). Every product with A is taken in twice the precision.
/// </remarks>
/// <param name="solver">One with a goal, on the CPU.</param>
/// <param name="inverse">A multigrid cycle, or the factors of a tridiagonal matrix.</param>
internal sealed unsafe class DefectCorrection(Solver solver, IPreconditioner inverse)
{
    // On grids with islands, the hidden error was a few times 1e-15 of the contrast. Below this contrast it meets the
    // default tolerance by far.
    private const double LeastContrast = 1e6;

    // On the same grids, one multigrid cycle gave from a third to a half of the error.
    private const double ErrorOverEstimate = 3;

    // No smaller error can be told from the rounding of x itself.
    private const double LeastError = 1e-13;

    // On those grids a pass of this length gains two digits or more. A pass that does not halve the error is the last.
    private const int StepsInPass = 8, MostPasses = 30;

    private readonly Operator op = solver.Operator;
    private readonly Backend backend = solver.Operator.Backend;
    private readonly Goal goal = solver.Operator.Goal!;
    private readonly DeviceArray defect = solver.Operator.Backend.NewArray();
    private readonly DeviceArray estimate = solver.Operator.Backend.NewArray();

    // Each direction for x, and what a step along it takes from the estimate. Those effects are orthonormal.
    private readonly List<(DeviceArray Direction, DeviceArray Effect)> basis = [];
    private DeviceArray? original, zeros;

    /// <summary>Whether the matrix has the contrast that can hide an error.</summary>
    /// <param name="survey">Of the caller's matrix.</param>
    /// <param name="isFitted">The rows are least-squares fits, whose tiny weights show no contrast.</param>
    public static bool IsNeeded(in RowSurvey survey, bool isFitted) =>
        survey.RowRange > LeastContrast || (!isFitted && survey.WeakestCoupling < 1 / LeastContrast);

    /// <summary>
    /// Improves the solver's solution, and tells the goal what error is left. Each pass counts as an iteration. If the
    /// better x does not meet the tests of the residual, the original stays.
    /// </summary>
    public void Run()
    {
        Iteration it = solver.State;
        double allowed = Math.Max(goal.AllowedError, LeastError);
        double firstError = MeasureError(it);
        if (!(firstError > allowed))
        {
            return;
        }

        (original ??= backend.NewArray()).CopyFrom(it.X);
        double error = firstError, previous = double.PositiveInfinity;
        for (int pass = 0; pass < MostPasses && error < previous / 2 && it.Count < it.Limit; pass++)
        {
            Correct(it.X);
            previous = error;
            error = MeasureError(it);
            it.Record(TakeResidual(it), isOfX: false);
            it.Accept();
            if (error <= allowed && MeetsResidualTests(it))
            {
                break;
            }
        }

        if (!(error < firstError && MeetsResidualTests(it)))
        {
            it.X.CopyFrom(original);
            it.SetTrueNorm(TakeResidual(it));
            error = firstError;
        }

        goal.SetError(it, error);
    }

    private double MeasureError(Iteration it)
    {
        InvertResidual(it.B, it.X, estimate);
        return ErrorOverEstimate * goal.RelativeSize(estimate, it.X);
    }

    private double TakeResidual(Iteration it)
    {
        backend.Matrix.CompensatedResidual(it.B.Data, it.X.Data, it.R.Data);
        return backend.Norm(it.R);
    }

    private bool MeetsResidualTests(Iteration it)
    {
        bool isAtFloor = it.Norm <= solver.RoundingFloor(goal.Size(it.X));
        return (it.Norm <= it.Target || isAtFloor) && goal.Accepts(it, isAtFloor);
    }

    /// <summary>One pass, which begins with the estimate of x's error.</summary>
    private void Correct(DeviceArray x)
    {
        zeros ??= backend.NewArray();
        for (int step = 0; step < StepsInPass; step++)
        {
            if (basis.Count == step)
            {
                basis.Add((backend.NewArray(), backend.NewArray()));
            }

            // With no right-hand side, the residual of −e is the product A·e.
            (DeviceArray direction, DeviceArray effect) = basis[step];
            backend.Axpby(direction, -1, estimate, 0, estimate);
            InvertResidual(zeros, direction, effect);
            direction.CopyFrom(estimate);
            foreach ((DeviceArray earlierDirection, DeviceArray earlierEffect) in basis.Take(step))
            {
                double overlap = Dot(effect, earlierEffect);
                effect.Axpy(effect, -overlap, earlierEffect);
                direction.Axpy(direction, -overlap, earlierDirection);
            }

            double scale = 1 / backend.Norm(effect);
            if (!double.IsFinite(scale))
            {
                return;
            }

            backend.Axpby(effect, scale, effect, 0, effect);
            backend.Axpby(direction, scale, direction, 0, direction);
            double length = Dot(estimate, effect);
            x.Axpy(x, length, direction);
            estimate.Axpy(estimate, -length, effect);
        }
    }

    private double Dot(DeviceArray a, DeviceArray b) => backend.Run<Dots>(0, 0, a, b).Item1;

    /// <summary>Applies the inverse to b − A·x, and leaves out any part in a known null space.</summary>
    private void InvertResidual(DeviceArray b, DeviceArray x, DeviceArray result)
    {
        backend.Matrix.CompensatedResidual(b.Data, x.Data, defect.Data);
        if (op.NullSpace is NullSpace nullSpace)
        {
            ProjectDefect(nullSpace);
        }

        inverse.Apply(defect, result);
        op.NullSpace?.Centre(new(result.Data, result.Length));
    }

    /// <summary>The null space is that of the caller's matrix, so the rows' factors are taken out meanwhile.</summary>
    private void ProjectDefect(NullSpace nullSpace)
    {
        Span<double> entries = new(defect.Data, defect.Length);
        for (int row = 0; row < entries.Length && op.Rows is not null; row++)
        {
            entries[row] /= op.Rows[row];
        }

        nullSpace.Project(entries);
        for (int row = 0; row < entries.Length && op.Rows is not null; row++)
        {
            entries[row] *= op.Rows[row];
        }
    }
}
