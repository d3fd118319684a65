using Motes.Compute;

namespace Motes.Linear;

/// <summary>An iterative method. It allocates when it is made, and uses the algebra alone.</summary>
internal interface IIterativeMethod
{
    /// <summary>
    /// Iterates from a true residual, until the iteration is not to go on or the method must restart.
    /// </summary>
    void Run(Iteration it);
}

/// <summary>x += M⁻¹(b − A·x): the methods of Jacobi, Gauss and Seidel, SOR, and a direct solve refined.</summary>
internal sealed class Stationary(Backend backend, IPreconditioner preconditioner) : IIterativeMethod
{
    private readonly DeviceArray z = backend.NewArray(), q = backend.NewArray();

    public void Run(Iteration it)
    {
        double norm;
        do
        {
            preconditioner.Apply(it.R, z);
            DeviceArray x = it.NextIterate();
            if (it.MayUseFloats && backend.TryMultiplyInFloats(z, q))
            {
                norm = Math.Sqrt(backend.Run<CgUpdate>(1, 0, it.X, x, z, it.R, q).Item1);
                norm = norm > it.Target ? norm : it.RecomputeResidual();
            }
            else
            {
                it.X.Axpy(x, 1, z);
                norm = it.RecomputeResidual();
            }
        }
        while (it.Record(norm));
    }
}

/// <summary>Conjugate gradients, or steepest descent if each direction forgets the last.</summary>
internal sealed class ConjugateGradients(
    Backend backend, IPreconditioner? preconditioner, bool conjugate) : IIterativeMethod
{
    private readonly DeviceArray q = backend.NewArray();
    private readonly DeviceArray? direction = conjugate || preconditioner is not null ? backend.NewArray() : null;

    public void Run(Iteration it)
    {
        // Between its uses for A·p, q holds the preconditioned residual.
        DeviceArray r = it.R, z = preconditioner is null ? r : q, p = direction ?? r;
        (double lastRho, int sign) = (0, 0);
        (double rr, bool wasInFloats) = (it.Norm * it.Norm, false);
        do
        {
            double rho = preconditioner?.ApplyAndDot(backend, r, z) ?? rr;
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

            // Steepest descent, unlike conjugate gradients, loses nothing by a rough product and a fresh residual.
            bool inFloats = !conjugate && it.MayUseFloats && backend.TryMultiplyInFloats(p, q);
            double curvature = inFloats ? backend.Dot(q, p) : backend.Multiply(p, q, p).Item1, alpha = rho / curvature;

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
}
