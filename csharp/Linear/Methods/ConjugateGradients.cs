using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Solves a symmetric, definite system by conjugate gradients (Hestenes and Stiefel, 1952). Each step moves x by α·p,
/// to the least of ½ x·A·x − b·x along the direction p. The next direction is z + β·p, where z is the preconditioned
/// residual. Without conjugation β is zero, and the method is steepest descent.
/// </summary>
/// <remarks>
/// A symmetric matrix whose rows were scaled is still self-adjoint, if the inner products undo the scaling.
/// </remarks>
internal sealed class ConjugateGradients(
    Backend backend, IPreconditioner? preconditioner, bool conjugate) : IIterativeMethod
{
    private readonly DeviceArray q = backend.NewArray();
    private readonly DeviceArray? direction = conjugate || preconditioner is not null ? backend.NewArray() : null;

    /// <summary>Finds β from ρ = r·z and its last value. Returns false if the preconditioner is indefinite.</summary>
    public static bool TryBeta(double rho, double lastRho, out double beta)
    {
        beta = lastRho != 0 ? rho / lastRho : 0;
        return beta >= 0 && beta <= double.MaxValue;
    }

    /// <summary>
    /// Finds α from ρ and the curvature p·A·p. Returns false if the curvature vanishes or has changed its sign, which
    /// shows that the matrix is neither positive nor negative definite.
    /// </summary>
    public static bool TryAlpha(double rho, double curvature, double lastCurvature, out double alpha)
    {
        alpha = rho / curvature;
        return Math.Abs(alpha) <= double.MaxValue && alpha != 0 &&
            (curvature > 0 ? lastCurvature >= 0 : lastCurvature <= 0);
    }

    public void Run(Iteration state)
    {
        // Between its uses for A·p, q holds the preconditioned residual.
        DeviceArray r = state.R;
        DeviceArray z = preconditioner is null ? r : q;
        DeviceArray p = direction ?? r;
        DeviceArray? weights = state.Accuracy?.InverseRowFactors;
        double lastRho = 0, lastCurvature = 0;
        double residual2 = state.Norm * state.Norm;
        bool wasInFloats = false;
        do
        {
            double rho = Precondition(weights, r, z) ?? residual2;
            if (!TryBeta(rho, conjugate ? lastRho : 0, out double beta))
            {
                state.StopReason = StopReason.Indefinite;
                return;
            }

            UpdateDirection(p, z, beta);

            // Steepest descent, unlike conjugate gradients, loses nothing by a product in floats and a fresh residual.
            bool inFloats = !conjugate && state.MayUseFloats && backend.HasFloatProduct;
            double curvature = Curvature(weights, p, inFloats);
            if (!TryAlpha(rho, curvature, lastCurvature, out double alpha))
            {
                state.StopReason = StopReason.Indefinite;
                return;
            }

            lastRho = rho;
            lastCurvature = curvature;
            DeviceArray x = state.NextIterate();
            residual2 = backend.Run<CgUpdate>(alpha, 0, state.X, x, p, r, q).First;
            if (wasInFloats && !inFloats)
            {
                residual2 = Math.Pow(state.RecomputeResidual(), 2);
            }

            wasInFloats = inFloats;
        }
        while (state.Record(Math.Sqrt(residual2)));
    }

    private static void UpdateDirection(DeviceArray p, DeviceArray z, double beta)
    {
        if (beta > 0)
        {
            p.Axpy(z, beta, p);
        }
        else if (p != z)
        {
            p.CopyFrom(z);
        }
    }

    /// <summary>Writes q = A·p, and returns its inner product with p.</summary>
    private double Curvature(DeviceArray? weights, DeviceArray p, bool inFloats)
    {
        double unweighted;
        if (inFloats)
        {
            backend.MultiplyInFloats(p, q);
            unweighted = backend.Dot(q, p);
        }
        else
        {
            unweighted = backend.Multiply(p, q, p).First;
        }

        return weights is null ? unweighted : backend.WeightedDot(weights, q, p);
    }

    /// <summary>
    /// Writes z, and returns its inner product with r. Returns null if that is just r·r, which is known.
    /// </summary>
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
