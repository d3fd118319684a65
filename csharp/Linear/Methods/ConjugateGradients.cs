using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Conjugate gradients (Hestenes and Stiefel, 1952), or steepest descent if each direction forgets the last.
/// </summary>
/// <remarks>A symmetric matrix whose rows were scaled is still self-adjoint, if the inner products undo that.</remarks>
internal sealed class ConjugateGradients(
    Backend backend, IPreconditioner? preconditioner, bool conjugate) : IIterativeMethod
{
    private readonly DeviceArray q = backend.NewArray();
    private readonly DeviceArray? direction = conjugate || preconditioner is not null ? backend.NewArray() : null;

    /// <summary>The share of the last direction in the next. False if the preconditioner is indefinite.</summary>
    public static bool TryBeta(double rho, double lastRho, out double beta)
    {
        beta = lastRho != 0 ? rho / lastRho : 0;
        return beta >= 0 && beta <= double.MaxValue;
    }

    /// <summary>A negative definite matrix does as well, but the curvature must keep its sign.</summary>
    public static bool TryAlpha(double rho, double curvature, double lastCurvature, out double alpha)
    {
        alpha = rho / curvature;
        return Math.Abs(alpha) <= double.MaxValue && alpha != 0 &&
            (curvature > 0 ? lastCurvature >= 0 : lastCurvature <= 0);
    }

    public void Run(Iteration it)
    {
        // Between its uses for A·p, q holds the preconditioned residual.
        DeviceArray r = it.R, z = preconditioner is null ? r : q, p = direction ?? r;
        DeviceArray? weights = it.Goal?.OverRows;
        (double lastRho, double lastCurvature) = (0, 0);
        (double rr, bool wasInFloats) = (it.Norm * it.Norm, false);
        do
        {
            double rho = Precondition(weights, r, z) ?? rr;
            if (!TryBeta(rho, conjugate ? lastRho : 0, out double beta))
            {
                it.StopReason = StopReason.Indefinite;
                return;
            }

            if (beta > 0)
            {
                p.Axpy(z, beta, p);
            }
            else if (p != z)
            {
                p.CopyFrom(z);
            }

            // Steepest descent, unlike conjugate gradients, loses nothing by a product in floats and a fresh residual.
            bool inFloats = !conjugate && it.MayUseFloats && backend.HasFloatProduct;
            if (inFloats)
            {
                backend.MultiplyInFloats(p, q);
            }

            double curvature = inFloats ? backend.Dot(q, p) : backend.Multiply(p, q, p).Item1;
            curvature = weights is null ? curvature : backend.WeightedDot(weights, q, p);
            if (!TryAlpha(rho, curvature, lastCurvature, out double alpha))
            {
                it.StopReason = StopReason.Indefinite;
                return;
            }

            (lastRho, lastCurvature) = (rho, curvature);
            DeviceArray x = it.NextIterate();
            rr = backend.Run<CgUpdate>(alpha, 0, it.X, x, p, r, q).Item1;
            if (wasInFloats && !inFloats)
            {
                rr = Math.Pow(it.RecomputeResidual(), 2);
            }

            wasInFloats = inFloats;
        }
        while (it.Record(Math.Sqrt(rr)));
    }

    /// <summary>Writes z, and returns its inner product with r; null if that is just r·r.</summary>
    private double? Precondition(DeviceArray? weights, DeviceArray r, DeviceArray z)
    {
        if (weights is null)
        {
            return preconditioner?.ApplyAndDot(backend, r, z);
        }

        preconditioner?.Apply(r, z);
        return backend.WeightedDot(weights, r, z);
    }
}
