using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Bi-CGSTAB (van der Vorst, 1992), preconditioned from the right so that its residual is the true one's.
/// </summary>
internal class Bicgstab(Backend backend, IPreconditioner? preconditioner) : IIterativeMethod
{
    // Two vectors whose cosine is below this count as orthogonal.
    private const double Orthogonal = 1e-15;
    private const int MostBreakdownsInARow = 5;

    private int shadows;

    protected IPreconditioner? Preconditioner => preconditioner;

    protected DeviceArray Shadow { get; } = backend.NewArray();

    protected DeviceArray P { get; } = backend.NewArray();

    protected DeviceArray V { get; } = backend.NewArray();

    protected DeviceArray T { get; } = backend.NewArray();

    /// <summary>The preconditioned p; null without a preconditioner.</summary>
    protected DeviceArray? AlongP { get; } = preconditioner is null ? null : backend.NewArray();

    /// <summary>Likewise for s.</summary>
    protected DeviceArray? AlongS { get; } = preconditioner is null ? null : backend.NewArray();

    public void Run(Iteration it)
    {
        Shadow.CopyFrom(it.R);
        shadows = it.Count == 0 ? 0 : shadows;
        for (int idle = 0; it.GoesOn; idle++)
        {
            long before = it.Count;
            (double rho, double shadowSquare) = backend.Run<Dots>(0, 0, Shadow, it.R);
            double least = Orthogonal * Math.Sqrt(shadowSquare);
            if (Math.Abs(rho) > least * it.Norm)
            {
                P.CopyFrom(it.R);
                RunToBreakdown(it, rho, least);
            }

            idle = it.Count > before ? 0 : idle;
            if (it.GoesOn && idle == MostBreakdownsInARow)
            {
                it.StopReason = StopReason.Breakdown;
            }
            else if (it.GoesOn)
            {
                ulong seed = (ulong)++shadows << 32;
                Shadow.Fill(backend.Workspace.Team, row => PseudoRandom.Entry(seed + (ulong)row));
            }
        }
    }

    /// <summary>False at a breakdown, where v is orthogonal to the shadow residual.</summary>
    protected static bool TryAlpha(double rho, double along, double vv, double least, out double alpha)
    {
        alpha = rho / along;
        return Math.Abs(along) > least * Math.Sqrt(vv) && Math.Abs(alpha) <= double.MaxValue;
    }

    /// <summary>Where the best step is none, as for a rotation, the next direction still needs one.</summary>
    protected static double OmegaOf(double ts, double tt, double sNorm)
    {
        double omega = Math.Abs(ts) > 1e-8 * sNorm * Math.Sqrt(tt) ? ts / tt : 0.7 * sNorm / Math.Sqrt(tt);
        return Math.Abs(omega) <= double.MaxValue ? omega : 0;
    }

    protected static bool TryBeta(double rho, double lastRho, double alpha, double omega, out double beta)
    {
        beta = rho / lastRho * (alpha / omega);
        return Math.Abs(beta) <= double.MaxValue;
    }

    /// <param name="it">Whose residual is also in <see cref="P"/>.</param>
    /// <param name="rho">Its product with the shadow residual.</param>
    /// <param name="least">A vector whose product with that is below this times its norm is orthogonal to it.</param>
    protected virtual void RunToBreakdown(Iteration it, double rho, double least)
    {
        DeviceArray r = it.R, stepP = AlongP ?? P, stepS = AlongS ?? r;
        while (Math.Abs(rho) > least * it.Norm)
        {
            preconditioner?.Apply(P, stepP);
            (double along, double vv) = backend.Multiply(stepP, V, Shadow);
            if (!TryAlpha(rho, along, vv, least, out double alpha))
            {
                return;
            }

            double sNorm = backend.Axpby(r, 1, r, -alpha, V), omega = 0;
            if (sNorm > it.Target)
            {
                preconditioner?.Apply(r, stepS);
                (double ts, double tt) = backend.Multiply(stepS, T, r);
                omega = OmegaOf(ts, tt, sNorm);
            }

            DeviceArray x = it.NextIterate();
            if (omega == 0)
            {
                it.X.Axpy(x, alpha, stepP);
                it.Record(sNorm);
                return;
            }

            (double rr, double nextRho) =
                backend.Run<BicgstabUpdate>(alpha, omega, it.X, x, stepP, stepS, r, T, Shadow);
            if (!it.Record(Math.Sqrt(rr)) || !TryBeta(nextRho, rho, alpha, omega, out double beta))
            {
                return;
            }

            backend.Run<BicgstabDirection>(beta, omega, P, r, V);
            rho = nextRho;
        }
    }
}
