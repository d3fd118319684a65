using Motes.Compute;

namespace Motes.Linear;

/// <summary>An iterative method. It allocates when it is made, and uses the algebra alone.</summary>
internal interface IMethod
{
    /// <summary>
    /// Iterates from a true residual, until the iteration is not to go on or the method must restart.
    /// </summary>
    void Run(Iteration it);
}

/// <summary>x += M⁻¹(b − A·x): the methods of Jacobi, Gauss and Seidel, SOR, and a direct solve refined.</summary>
internal sealed class Stationary(Algebra algebra, IInverse inverse) : IMethod
{
    private readonly DeviceArray z = algebra.NewArray(), q = algebra.NewArray();

    public void Run(Iteration it)
    {
        double norm;
        do
        {
            inverse.Apply(it.R, z);
            DeviceArray x = it.Advance();
            if (it.MayBeRough && algebra.TryMultiplyRoughly(z, q))
            {
                norm = Math.Sqrt(algebra.Run<Descend>(1, 0, it.X, x, z, it.R, q).Item1);
                norm = norm > it.Target ? norm : it.Refresh();
            }
            else
            {
                it.X.SetSum(x, 1, z);
                norm = it.Refresh();
            }
        }
        while (it.Record(norm));
    }
}

/// <summary>Conjugate gradients, or steepest descent if each direction forgets the last.</summary>
internal sealed class Descent(Algebra algebra, IInverse? inverse, bool conjugate) : IMethod
{
    private readonly DeviceArray q = algebra.NewArray();
    private readonly DeviceArray? direction = conjugate || inverse is not null ? algebra.NewArray() : null;

    public void Run(Iteration it)
    {
        // Between its uses for A·p, q holds the preconditioned residual.
        DeviceArray r = it.R, z = inverse is null ? r : q, p = direction ?? r;
        (double lastRho, int sign) = (0, 0);
        (double rr, bool roughed) = (it.Norm * it.Norm, false);
        do
        {
            double rho = inverse?.ApplyAndDot(algebra, r, z) ?? rr;
            double beta = conjugate && lastRho != 0 ? rho / lastRho : 0;
            if (!(beta >= 0 && double.IsFinite(beta)))
            {
                it.Trouble = Trouble.Indefinite;
                return;
            }

            if (beta > 0)
            {
                p.SetSum(z, beta, p);
            }
            else if (p != z)
            {
                p.CopyFrom(z);
            }

            // Steepest descent, unlike conjugate gradients, loses nothing by a rough product and a fresh residual.
            bool rough = !conjugate && it.MayBeRough && algebra.TryMultiplyRoughly(p, q);
            double curvature = rough ? algebra.Dot(q, p) : algebra.Multiply(p, q, p).Item1, alpha = rho / curvature;

            // A negative definite matrix does as well as a positive one, but the curvature must keep its sign.
            if (!double.IsFinite(alpha) || alpha == 0 || Math.Sign(curvature) == -sign)
            {
                it.Trouble = Trouble.Indefinite;
                return;
            }

            (lastRho, sign) = (rho, Math.Sign(curvature));
            DeviceArray x = it.Advance();
            rr = algebra.Run<Descend>(alpha, 0, it.X, x, p, r, q).Item1;
            if (roughed && !rough)
            {
                rr = Math.Pow(it.Refresh(), 2);
            }

            roughed = rough;
        }
        while (it.Record(Math.Sqrt(rr)));
    }
}
