using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Measures and removes the error that rounding hides from an iteration. For example, the potential of a good conductor
/// inside a poor one is fixed only by the tiny entries of A that join the two. In double precision, their share of A·x
/// is lost in the rounding of the large entries, so a wrong x can have a small residual. A residual in twice the
/// precision keeps that share. An approximate inverse of A, applied to it, estimates the error of x.
/// </summary>
/// <remarks>
/// The correction minimises that estimate over a Krylov space, by generalised conjugate residuals (Eisenstat, Elman and
/// Schultz, 1983). Every product with A is taken in twice the precision.
/// </remarks>
/// <param name="op">The matrix, which must be on the CPU and have an accuracy test.</param>
/// <param name="inverse">A multigrid cycle, or the factors of a tridiagonal matrix.</param>
internal sealed unsafe class DefectCorrection(Operator op, IPreconditioner inverse)
{
    // The contrast is the ratio of strong couplings to weak ones. On grids with conducting islands, the hidden error
    // was a few times 1e-15 times the contrast. Below this contrast, that is far within the default tolerance.
    private const double LeastContrast = 1e6;

    // On the same grids, one multigrid cycle gave from a third to a half of the error.
    private const double ErrorOverEstimate = 3;

    // No smaller error can be told from the rounding of x itself.
    private const double LeastError = 1e-13;

    // On those grids a pass of this length gains two digits or more. A pass that does not halve the error is the last.
    private const int StepsInPass = 8, MostPasses = 30;

    private readonly Backend backend = op.Backend;
    private readonly AccuracyTest accuracy = op.Accuracy!;

    // The defect is the residual in twice the precision, and the estimate of the error is the inverse applied to it.
    private readonly DeviceArray defect = op.Backend.NewArray(), estimate = op.Backend.NewArray();

    // The basis pairs each direction for x with its effect, which is what a unit step along it takes from the estimate.
    // The effects are orthonormal.
    private readonly List<(DeviceArray Direction, DeviceArray Effect)> basis = [];
    private DeviceArray? original, zeros;

    /// <summary>Whether the matrix has the contrast that can hide an error.</summary>
    /// <param name="survey">The survey of the caller's matrix.</param>
    /// <param name="isFitted">Whether the rows are least-squares fits, whose tiny weights show no contrast.</param>
    public static bool IsNeeded(in RowSurvey survey, bool isFitted) =>
        survey.RowRange > LeastContrast || (!isFitted && survey.WeakestCoupling < 1 / LeastContrast);

    /// <summary>
    /// Improves a solution, and tells the accuracy test what error is left. Each pass counts as an iteration. The new x
    /// is kept only if its error is smaller and it still meets the tests of the residual. Otherwise the original comes
    /// back.
    /// </summary>
    public void Run(Iteration state)
    {
        double allowed = Math.Max(accuracy.AllowedError, LeastError);
        double firstError = MeasureError(state);
        if (!(firstError > allowed))
        {
            return;
        }

        original ??= backend.NewArray();
        original.CopyFrom(state.X);
        double error = firstError, previous = double.PositiveInfinity;
        for (int pass = 0; pass < MostPasses && error < previous / 2 && state.Count < state.Limit; pass++)
        {
            Correct(state.X);
            previous = error;
            error = MeasureError(state);
            state.Record(TakeResidual(state), isOfX: false);
            state.Accept();
            if (error <= allowed && MeetsResidualTests(state))
            {
                break;
            }
        }

        if (!(error < firstError && MeetsResidualTests(state)))
        {
            state.X.CopyFrom(original);
            state.SetTrueNorm(TakeResidual(state));
            error = firstError;
        }

        accuracy.SetError(state, error);
    }

    private double MeasureError(Iteration state)
    {
        InvertResidual(state.B, state.X, estimate);
        return ErrorOverEstimate * accuracy.RelativeSize(estimate, state.X);
    }

    private double TakeResidual(Iteration state)
    {
        backend.Matrix.CompensatedResidual(state.B.Data, state.X.Data, state.R.Data);
        return backend.Norm(state.R);
    }

    private bool MeetsResidualTests(Iteration state)
    {
        bool isAtFloor = state.Norm <= op.RoundingFloor(accuracy.ScaledNorm(state.X));
        return (state.Norm <= state.Target || isAtFloor) && accuracy.Accepts(state, isAtFloor);
    }

    /// <summary>Takes one pass of steps. The estimate of x's error must be up to date when it begins.</summary>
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
            if (!TryOrthonormalise(step))
            {
                return;
            }

            double length = backend.Dot(estimate, effect);
            x.Axpy(x, length, direction);
            estimate.Axpy(estimate, -length, effect);
        }
    }

    /// <summary>
    /// Makes a step's effect orthonormal to the earlier ones, and changes its direction to match. Returns false if
    /// nothing is left of the effect.
    /// </summary>
    private bool TryOrthonormalise(int step)
    {
        (DeviceArray direction, DeviceArray effect) = basis[step];
        foreach ((DeviceArray earlierDirection, DeviceArray earlierEffect) in basis.Take(step))
        {
            double overlap = backend.Dot(effect, earlierEffect);
            effect.Axpy(effect, -overlap, earlierEffect);
            direction.Axpy(direction, -overlap, earlierDirection);
        }

        double scale = 1 / backend.Norm(effect);
        if (!double.IsFinite(scale))
        {
            return false;
        }

        backend.Axpby(effect, scale, effect, 0, effect);
        backend.Axpby(direction, scale, direction, 0, direction);
        return true;
    }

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
        op.UnscaleRows(entries);
        nullSpace.Project(entries);
        op.ScaleRows(entries);
    }
}
