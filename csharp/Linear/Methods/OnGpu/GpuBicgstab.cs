using Motes.Compute;

namespace Motes.Linear;

/// <summary><see cref="Bicgstab"/> in <see cref="Batches"/>.</summary>
internal sealed class GpuBicgstab(GpuBackend gpu, IPreconditioner? preconditioner) : Bicgstab(gpu, preconditioner)
{
    protected override void RunToBreakdown(Iteration it, double rho, double least)
    {
        DeviceArray r = it.R, stepP = AlongP ?? P, stepS = AlongS ?? r;
        V.Clear();
        Batches.Run(it, gpu, new() { Rho = rho, Guard = least }, x =>
        {
            gpu.Queue<BicgstabDirection>(null, P, r, V);
            Preconditioner?.Apply(P, stepP);
            gpu.Product(stepP, V);
            gpu.Queue<Dots>(null, V, Shadow);
            gpu.Then<Length>();
            gpu.Queue<Axpby>(null, r, r, V, r);
            gpu.Then<Halfway>();
            Preconditioner?.Apply(r, stepS);
            gpu.Product(stepS, T);
            gpu.Queue<Dots>(null, T, r);
            gpu.Then<Stabiliser>();
            gpu.Queue<BicgstabUpdate>(null, x, x, stepP, stepS, r, T, Shadow);
            gpu.Then<Direction>();
        });
    }

    /// <summary>Given v·shadow and v·v.</summary>
    internal readonly struct Length : IScalarStep
    {
        public static bool EndsIteration => false;

        public static Recurrence Apply(Recurrence state, double first, double second, double target)
        {
            bool isSound = TryAlpha(state.Rho, first, second, state.Guard, out double alpha);
            return state with { First = 1, Second = -alpha, Alpha = alpha, HasFailed = isSound ? 0 : 1 };
        }
    }

    /// <summary>Given s·s.</summary>
    internal readonly struct Halfway : IScalarStep
    {
        public static bool EndsIteration => false;

        public static Recurrence Apply(Recurrence state, double first, double second, double target) =>
            TakeNorm.Apply(state, first, second, target);
    }

    /// <summary>Given t·s and t·t.</summary>
    internal readonly struct Stabiliser : IScalarStep
    {
        public static bool EndsIteration => false;

        public static Recurrence Apply(Recurrence state, double first, double second, double target)
        {
            // A product and not a branch, on which PoCL 6's optimiser would abort the process.
            double omega = OmegaOf(first, second, state.Norm) * (state.Norm > target ? 1.0 : 0.0);
            return state with { First = state.Alpha, Second = omega, Omega = omega };
        }
    }

    /// <summary>Given r·r and r·shadow.</summary>
    internal readonly struct Direction : IScalarStep
    {
        public static bool EndsIteration => true;

        public static Recurrence Apply(Recurrence state, double first, double second, double target)
        {
            double norm = Math.Sqrt(first);
            bool isSound = TryBeta(second, state.Rho, state.Alpha, state.Omega, out double beta) &&
                Math.Abs(second) > state.Guard * norm;
            return state with
            {
                First = beta,
                Second = state.Omega,
                Rho = second,
                Norm = norm,
                HasFailed = isSound ? 0 : 1,
            };
        }
    }
}
