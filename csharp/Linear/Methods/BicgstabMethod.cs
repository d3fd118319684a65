using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Solves a general system by Bi-CGSTAB (van der Vorst, 1992), in that paper's notation. Each iteration takes a step of
/// biconjugate gradients, α·p, which leaves the residual s. It then takes the step ω·s that minimises the residual. The
/// preconditioner is applied from the right, so that the residual remains that of the given system.
/// </summary>
/// <remarks>
/// The method divides by inner products with a fixed vector, the shadow residual. If one of them vanishes, the method
/// has broken down, and it starts again with a random shadow residual.
/// </remarks>
internal class BicgstabMethod(Backend backend, IPreconditioner? preconditioner) : IIterativeMethod
{
    // Two vectors count as orthogonal if their cosine is below this, which is about ten roundings.
    private const double OrthogonalCosine = 1e-15;

    // A random shadow residual hardly ever breaks down at once by chance. This count was chosen by trial.
    private const int MostBreakdownsInARow = 5;

    // If the cosine between t and s is below the first number, which is about the root of the rounding error, ω is
    // computed as if it were the second. Sleijpen and van der Vorst (1995) propose that value.
    private const double LeastCosineForOmega = 1e-8, SubstituteCosine = 0.7;

    // This counts the random shadow residuals of the present solve, so that each gets a seed of its own.
    private int randomShadows;

    protected IPreconditioner? Preconditioner => preconditioner;

    protected DeviceArray Shadow { get; } = backend.NewArray();

    /// <summary>The search direction.</summary>
    protected DeviceArray P { get; } = backend.NewArray();

    /// <summary>The product of A and the preconditioned p.</summary>
    protected DeviceArray V { get; } = backend.NewArray();

    /// <summary>
    /// The product of A and the preconditioned s. The vector s itself is kept in the residual's array.
    /// </summary>
    protected DeviceArray T { get; } = backend.NewArray();

    /// <summary>The preconditioned p, or null without a preconditioner.</summary>
    protected DeviceArray? PreconditionedP { get; } = preconditioner is null ? null : backend.NewArray();

    /// <summary>The preconditioned s, or null without a preconditioner.</summary>
    protected DeviceArray? PreconditionedS { get; } = preconditioner is null ? null : backend.NewArray();

    public void Run(Iteration state)
    {
        Shadow.CopyFrom(state.R);
        if (state.Count == 0)
        {
            randomShadows = 0;
        }

        int breakdownsInARow = 0;
        while (state.GoesOn)
        {
            long countBefore = state.Count;
            RunWithPresentShadow(state);
            if (!state.GoesOn)
            {
                return;
            }

            if (state.Count > countBefore)
            {
                breakdownsInARow = 0;
            }

            if (breakdownsInARow == MostBreakdownsInARow)
            {
                state.StopReason = StopReason.Breakdown;
                return;
            }

            breakdownsInARow++;
            DrawRandomShadow();
        }
    }

    /// <summary>Finds α. Returns false at a breakdown, where v is orthogonal to the shadow residual.</summary>
    protected static bool TryAlpha(double rho, double vDotShadow, double vDotV, double threshold, out double alpha)
    {
        alpha = rho / vDotShadow;
        return Math.Abs(vDotShadow) > threshold * Math.Sqrt(vDotV) && Math.Abs(alpha) <= double.MaxValue;
    }

    /// <summary>Finds ω. Where the best ω is zero, as for a rotation, it takes another, since β divides by ω.</summary>
    protected static double OmegaOf(double tDotS, double tDotT, double sNorm)
    {
        double omega = Math.Abs(tDotS) > LeastCosineForOmega * sNorm * Math.Sqrt(tDotT)
            ? tDotS / tDotT
            : SubstituteCosine * sNorm / Math.Sqrt(tDotT);
        return Math.Abs(omega) <= double.MaxValue ? omega : 0;
    }

    /// <summary>Finds β, the share of the last direction in the next. Returns false at a breakdown.</summary>
    protected static bool TryBeta(double rho, double lastRho, double alpha, double omega, out double beta)
    {
        beta = rho / lastRho * (alpha / omega);
        return Math.Abs(beta) <= double.MaxValue;
    }

    /// <summary>Iterates until the solve is not to go on, or the method breaks down.</summary>
    /// <param name="state">The solve, whose residual is also in <see cref="P"/>.</param>
    /// <param name="rho">The inner product of the residual and the shadow residual.</param>
    /// <param name="threshold">
    /// A vector counts as orthogonal to the shadow residual if their inner product is below this times its norm.
    /// </param>
    protected virtual void RunToBreakdown(Iteration state, double rho, double threshold)
    {
        DeviceArray r = state.R;
        DeviceArray stepP = PreconditionedP ?? P;
        DeviceArray stepS = PreconditionedS ?? r;
        while (Math.Abs(rho) > threshold * state.Norm)
        {
            preconditioner?.Apply(P, stepP);
            (double vDotShadow, double vDotV) = backend.Multiply(stepP, V, Shadow);
            if (!TryAlpha(rho, vDotShadow, vDotV, threshold, out double alpha))
            {
                return;
            }

            double sNorm = backend.Axpby(r, 1, r, -alpha, V);
            double omega = 0;
            if (sNorm > state.Target)
            {
                preconditioner?.Apply(r, stepS);
                (double tDotS, double tDotT) = backend.Multiply(stepS, T, r);
                omega = OmegaOf(tDotS, tDotT, sNorm);
            }

            DeviceArray x = state.NextIterate();
            if (omega == 0)
            {
                state.X.Axpy(x, alpha, stepP);
                state.Record(sNorm);
                return;
            }

            (double residual2, double nextRho) =
                backend.Run<BicgstabUpdate>(alpha, omega, state.X, x, stepP, stepS, r, T, Shadow);
            if (!state.Record(Math.Sqrt(residual2)) || !TryBeta(nextRho, rho, alpha, omega, out double beta))
            {
                return;
            }

            backend.Run<BicgstabDirection>(beta, omega, P, r, V);
            rho = nextRho;
        }
    }

    private void RunWithPresentShadow(Iteration state)
    {
        (double rho, double shadow2) = backend.Run<Dots>(0, 0, Shadow, state.R);
        double threshold = OrthogonalCosine * Math.Sqrt(shadow2);
        if (Math.Abs(rho) > threshold * state.Norm)
        {
            P.CopyFrom(state.R);
            RunToBreakdown(state, rho, threshold);
        }
    }

    private void DrawRandomShadow()
    {
        // A row's number fits in the low half of the key, so no two vectors share a key.
        randomShadows++;
        ulong seed = (ulong)randomShadows << 32;
        Shadow.Fill(backend.Workspace.Team, row => PseudoRandom.Entry(seed + (ulong)row));
    }
}
