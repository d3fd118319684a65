using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Solves a system by its LU factors, with iterative refinement (Wilkinson, 1963). Each step solves for the residual
/// and adds the result to x. Residuals are taken in twice the precision, so x comes as near to the exact solution as
/// the factors allow, and the last correction measures its error.
/// </summary>
internal sealed unsafe class Refinement(Backend backend, Factorization inverse) : IIterativeMethod
{
    // These constants were chosen by trial, and trade steps against the risk of a wrong x. Good factors need two or
    // three steps, so this limit is reached only if each step gains about a digit or less.
    private const int MostSteps = 12;

    // The contraction was measured on one trial vector, and may be this many times worse for the present one.
    private const double ContractionMargin = 10;

    // Steps are cheap beside the factors, so they go on until the error is this share of the tolerance.
    private const double ErrorOverTolerance = 1e-3;

    // A relative change below this is lost in the rounding of x.
    private const double NegligibleChange = 1e-16;

    // Singular factors are disbelieved if ‖A‖·‖x‖/‖b‖ is above the first number and the error is above the second.
    private const double SuspectGrowth = 1e6, SuspectError = 1e-3;

    private readonly DeviceArray correction = backend.NewArray();

    /// <summary>
    /// Refines for as long as that helps. It always sets a reason to stop, since running it again would gain nothing.
    /// The caller ignores that reason if the residual meets the target.
    /// </summary>
    public void Run(Iteration state)
    {
        AccuracyTest accuracy = state.Accuracy!;
        double error = Refine(state, accuracy);

        // Factors with a pivot of mere rounding magnify the slightest part of b outside the range into a huge x.
        bool isInflated = accuracy.ScaledNorm(state.X) * accuracy.LargestEntry > SuspectGrowth * backend.Norm(state.B);
        if (inverse.IsSingular && !(error < SuspectError) && isInflated)
        {
            state.Discard(StopReason.Singular);
            return;
        }

        accuracy.SetError(state, error);
        state.Accept();
        state.StopReason = state.Count >= state.Limit ? StopReason.Exhausted
            : inverse.IsSingular ? StopReason.Singular
            : StopReason.Stalled;
    }

    /// <summary>Takes the steps, and returns the estimated relative error of x.</summary>
    private double Refine(Iteration state, AccuracyTest accuracy)
    {
        double error = double.PositiveInfinity, lastChange = double.PositiveInfinity;
        for (int step = 0; step < MostSteps && state.Count < state.Limit; step++)
        {
            if (!TryCorrect(state))
            {
                break;
            }

            // The first change is all of x, so the second need not be smaller than it.
            double change = accuracy.RelativeSize(correction, state.X);
            bool stagnates = !(change < (step == 1 ? double.PositiveInfinity : lastChange / 2));
            if (stagnates)
            {
                return change;
            }

            double rate = step == 0 ? ContractionMargin * inverse.Contraction : change / lastChange;
            error = change * rate;
            lastChange = change;

            // The contraction was measured in the scaled unknowns, and says little of the caller's.
            bool isRateTrusted = step > 0 || !accuracy.ScalesColumns;
            bool isAccurate = error < ErrorOverTolerance * accuracy.Tolerance && state.Norm <= state.Target;
            if (change < NegligibleChange || (isRateTrusted && isAccurate))
            {
                break;
            }
        }

        return error;
    }

    /// <summary>Takes one step. Returns false, and leaves x alone, if the correction is not finite.</summary>
    private bool TryCorrect(Iteration state)
    {
        inverse.Apply(state.R, correction);
        if (!double.IsFinite(correction.MaxAbs()))
        {
            return false;
        }

        DeviceArray x = state.NextIterate();
        state.X.Axpy(x, 1, correction);
        backend.Matrix.CompensatedResidual(state.B.Data, state.X.Data, state.R.Data);
        state.Record(backend.Norm(state.R), isOfX: false);
        return true;
    }
}
