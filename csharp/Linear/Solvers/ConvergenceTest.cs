namespace Motes.Linear;

/// <summary>
/// Decides whether an iterate solves its system, or is as near as rounding lets it come. It never relies on a method's
/// own residual. Where rounding in b − A·x could decide the answer, it takes that residual again in twice the
/// precision.
/// </summary>
internal sealed unsafe class ConvergenceTest(Operator op, Iteration state)
{
    // A residual below this share of b is too small to come from an iterate that a null space has inflated. The share
    // was chosen by trial.
    private const double SmallResidual = 1e-6;

    private readonly Backend backend = op.Backend;

    /// <summary>
    /// Whether the true residual meets the target, after the accuracy test has had its chance to lower that.
    /// </summary>
    public bool IsConverged()
    {
        if (state.Norm <= state.Target && (op.RowFactors is not null || state.Norm + RoundingFloor() > state.Target))
        {
            TakeCompensatedResidual();
        }

        if (state.Norm <= state.Target)
        {
            op.Accuracy?.TightenTarget(state);
        }

        return state.Norm <= state.Target;
    }

    /// <summary>
    /// Whether rounding explains the residual. Unless the factors have shown the matrix to be regular, the residual
    /// must also be small beside b, since a singular matrix can inflate the iterate until any residual looks like
    /// rounding.
    /// </summary>
    public bool IsAtRoundingFloor(Attempt attempt) =>
        state.Norm <= RoundingFloor() && (IsResidualSmall() || (attempt.IsDirect && op.Singularity is null));

    public bool IsResidualSmall() => state.Norm < SmallResidual * backend.Norm(state.B);

    /// <summary>Whether an iterate that has missed a lowered target still meets what the caller asked for.</summary>
    public bool IsAcceptable(bool isAtRoundingFloor)
    {
        if (op.Accuracy is null)
        {
            return false;
        }

        TakeCompensatedResidual();
        return op.Accuracy.Accepts(state, isAtRoundingFloor);
    }

    private double RoundingFloor() => op.RoundingFloor(op.Accuracy?.ScaledNorm(state.X) ?? backend.Norm(state.X));

    private void TakeCompensatedResidual()
    {
        backend.Matrix.CompensatedResidual(state.B.SyncToHost(), state.X.SyncToHost(), state.R.Host);
        state.R.SyncToDevice();
        state.SetTrueNorm(backend.Norm(state.R));
    }
}
