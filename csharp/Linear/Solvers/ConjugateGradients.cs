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

    public void Run(Iteration it)
    {
        // Between its uses for A·p, q holds the preconditioned residual.
        DeviceArray r = it.R, z = preconditioner is null ? r : q, p = direction ?? r;
        DeviceArray? weights = it.Goal?.OverRows;
        (double lastRho, int sign) = (0, 0);
        (double rr, bool wasInFloats) = (it.Norm * it.Norm, false);
        do
        {
            double rho = Precondition(weights, r, z) ?? rr;
            double beta = conjugate && lastRho != 0 ? rho / lastRho : 0;
            if (!(beta >= 0 && double.IsFinite(beta)))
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
            double alpha = rho / curvature;

            // A negative definite matrix does as well as a positive one, but the curvature must keep its sign.
            if (!double.IsFinite(alpha) || alpha == 0 || Math.Sign(curvature) == -sign)
            {
                it.StopReason = StopReason.Indefinite;
                return;
            }

            (lastRho, sign) = (rho, Math.Sign(curvature));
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
