using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Bi-CGSTAB (van der Vorst, 1992), preconditioned from the right so that its residual is the true one's.
/// </summary>
internal sealed class Bicgstab(Backend backend, IPreconditioner? preconditioner) : IIterativeMethod
{
    // Two vectors whose cosine is below this count as orthogonal.
    private const double Orthogonal = 1e-15;
    private const int MostBreakdownsInARow = 5;

    private readonly DeviceArray shadow = backend.NewArray(), p = backend.NewArray();
    private readonly DeviceArray v = backend.NewArray(), t = backend.NewArray();
    private readonly DeviceArray? alongP = preconditioner is null ? null : backend.NewArray();
    private readonly DeviceArray? alongS = preconditioner is null ? null : backend.NewArray();
    private int shadows;

    public void Run(Iteration it)
    {
        shadow.CopyFrom(it.R);
        shadows = it.Count == 0 ? 0 : shadows;
        for (int idle = 0; it.GoesOn; idle++)
        {
            long before = it.Count;
            RunToBreakdown(it);
            idle = it.Count > before ? 0 : idle;
            if (it.GoesOn && idle == MostBreakdownsInARow)
            {
                it.StopReason = StopReason.Breakdown;
            }
            else if (it.GoesOn)
            {
                ulong seed = (ulong)++shadows << 32;
                shadow.Fill(backend.Workspace.Team, row => RandomEntry(seed + (ulong)row));
            }
        }
    }

    /// <summary>From −1 to 1, by a multiplicative hash.</summary>
    public static double RandomEntry(ulong key)
    {
        for (int round = 0; round < 3; round++)
        {
            key = (key ^ (key >> 31)) * 0x9E3779B97F4A7C15;
        }

        return (long)key / (double)long.MaxValue;
    }

    private void RunToBreakdown(Iteration it)
    {
        DeviceArray r = it.R, stepP = alongP ?? p, stepS = alongS ?? r;
        (double rho, double shadowSquare) = backend.Run<Dots>(0, 0, shadow, r);
        double least = Orthogonal * Math.Sqrt(shadowSquare);
        p.CopyFrom(r);
        while (Math.Abs(rho) > least * it.Norm)
        {
            preconditioner?.Apply(p, stepP);
            (double along, double vv) = backend.Multiply(stepP, v, shadow);
            double alpha = rho / along;
            if (!(Math.Abs(along) > least * Math.Sqrt(vv) && double.IsFinite(alpha)))
            {
                return;
            }

            double sNorm = backend.Axpby(r, 1, r, -alpha, v), omega = 0;
            if (sNorm > it.Target)
            {
                preconditioner?.Apply(r, stepS);
                (double ts, double tt) = backend.Multiply(stepS, t, r);

                // Where the best step is none, as for a rotation, the next direction still needs one.
                omega = Math.Abs(ts) > 1e-8 * sNorm * Math.Sqrt(tt) ? ts / tt : 0.7 * sNorm / Math.Sqrt(tt);
            }

            DeviceArray x = it.NextIterate();
            if (omega == 0 || !double.IsFinite(omega))
            {
                it.X.Axpy(x, alpha, stepP);
                it.Record(sNorm);
                return;
            }

            (double rr, double nextRho) =
                backend.Run<BicgstabUpdate>(alpha, omega, it.X, x, stepP, stepS, r, t, shadow);
            double beta = nextRho / rho * (alpha / omega);
            if (!it.Record(Math.Sqrt(rr)) || !double.IsFinite(beta))
            {
                return;
            }

            backend.Run<BicgstabDirection>(beta, omega, p, r, v);
            rho = nextRho;
        }
    }
}
