using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A direct solve with iterative refinement (Wilkinson, 1963). Residuals are taken in twice the precision, so x comes
/// as near to the exact solution as the factors allow, and the last correction measures its error.
/// </summary>
internal sealed unsafe class Refinement(Backend backend, Factorization inverse) : IIterativeMethod
{
    private const int MostSteps = 12;

    private readonly DeviceArray z = backend.NewArray();

    public void Run(Iteration it)
    {
        Goal goal = it.Goal!;
        double error = double.PositiveInfinity, last = error;
        for (int step = 0; step < MostSteps && it.Count < it.Limit; step++)
        {
            inverse.Apply(it.R, z);
            if (!double.IsFinite(z.MaxAbs()))
            {
                break;
            }

            DeviceArray x = it.NextIterate();
            it.X.Axpy(x, 1, z);
            backend.Matrix.CompensatedResidual(it.B.Data, it.X.Data, it.R.Data);
            it.Record(backend.Norm(it.R), isOfX: false);
            double change = goal.RelativeSize(z, it.X);

            // The first change is all of x, and says nothing of the rate.
            bool stagnates = !(change < (step == 1 ? double.PositiveInfinity : last / 2));
            error = stagnates ? change : change * (step == 0 ? 10 * inverse.Contraction : change / last);
            last = change;

            // The trial speaks for the scaled unknowns alone.
            bool isTrusted = step > 0 || !goal.ScalesColumns;
            if (stagnates || change < 1e-16 || (isTrusted && error < 1e-3 * goal.Tolerance && it.Norm <= it.Target))
            {
                break;
            }
        }

        // Factors with a pivot of mere rounding blow the slightest part of b outside the range up into x.
        bool isInflated = goal.Size(it.X) * goal.Magnitude > 1e6 * backend.Norm(it.B);
        if (inverse.IsSingular && !(error < 1e-3) && isInflated)
        {
            it.Discard(StopReason.Singular);
            return;
        }

        goal.SetError(it, error);
        it.Accept();
        it.StopReason = it.Count >= it.Limit ? StopReason.Exhausted
            : inverse.IsSingular ? StopReason.Singular
            : StopReason.Stalled;
    }
}
