using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Runs <see cref="BicgstabMethod"/> on a GPU, in <see cref="GpuBatches"/>. Operations on vectors alternate with scalar
/// steps, in which one thread turns the last operation's sums into the next one's coefficients. A breakdown ends the
/// batch, and the base class then restarts the method.
/// </summary>
internal sealed class GpuBicgstab(GpuBackend gpu, IPreconditioner? preconditioner)
    : BicgstabMethod(gpu, preconditioner)
{
    protected override void RunToBreakdown(Iteration state, double rho, double threshold)
    {
        DeviceArray r = state.R;
        DeviceArray stepP = PreconditionedP ?? P;
        DeviceArray stepS = PreconditionedS ?? r;
        V.Clear();
        GpuBatches.Run(state, gpu, new() { Rho = rho, BreakdownThreshold = threshold }, x =>
        {
            gpu.Queue<BicgstabDirection>(null, P, r, V);
            Preconditioner?.Apply(P, stepP);
            gpu.Product(stepP, V);
            gpu.Queue<Dots>(null, V, Shadow);
            gpu.Then<FindAlpha>();
            gpu.Queue<Axpby>(null, r, r, V, r);
            gpu.Then<TakeHalfwayNorm>();
            Preconditioner?.Apply(r, stepS);
            gpu.Product(stepS, T);
            gpu.Queue<Dots>(null, T, r);
            gpu.Then<FindOmega>();
            gpu.Queue<BicgstabUpdate>(null, x, x, stepP, stepS, r, T, Shadow);
            gpu.Then<FindBeta>();
        });
    }

    /// <summary>Takes the sums v·shadow and v·v, and sets the coefficients of s = r − α·v.</summary>
    internal readonly struct FindAlpha : IScalarStep
    {
        public static bool EndsIteration => false;

        public static Recurrence Apply(Recurrence state, double first, double second, double target)
        {
            bool isSound = TryAlpha(state.Rho, first, second, state.BreakdownThreshold, out double alpha);
            return state with
            {
                FirstCoefficient = 1,
                SecondCoefficient = -alpha,
                Alpha = alpha,
                HasFailed = isSound ? 0 : 1,
            };
        }
    }

    /// <summary>Takes the sum s·s, and keeps the norm of s without ending the iteration.</summary>
    internal readonly struct TakeHalfwayNorm : IScalarStep
    {
        public static bool EndsIteration => false;

        public static Recurrence Apply(Recurrence state, double first, double second, double target) =>
            TakeNorm.Apply(state, first, second, target);
    }

    /// <summary>Takes the sums t·s and t·t, and sets the coefficients of the step α·p + ω·s.</summary>
    internal readonly struct FindOmega : IScalarStep
    {
        public static bool EndsIteration => false;

        public static Recurrence Apply(Recurrence state, double first, double second, double target)
        {
            // If s meets the target, ω is zero. This is written as a product, since PoCL 6's optimiser aborts the
            // process on a branch here.
            double omega = OmegaOf(first, second, state.Norm) * (state.Norm > target ? 1.0 : 0.0);
            return state with { FirstCoefficient = state.Alpha, SecondCoefficient = omega, Omega = omega };
        }
    }

    /// <summary>Takes the sums r·r and r·shadow, and sets the coefficients of p = r + β·(p − ω·v).</summary>
    internal readonly struct FindBeta : IScalarStep
    {
        public static bool EndsIteration => true;

        public static Recurrence Apply(Recurrence state, double first, double second, double target)
        {
            double norm = Math.Sqrt(first);
            bool isSound = TryBeta(second, state.Rho, state.Alpha, state.Omega, out double beta) &&
                Math.Abs(second) > state.BreakdownThreshold * norm;
            return state with
            {
                FirstCoefficient = beta,
                SecondCoefficient = state.Omega,
                Rho = second,
                Norm = norm,
                HasFailed = isSound ? 0 : 1,
            };
        }
    }
}
