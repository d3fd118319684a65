using Motes.Compute;

namespace Motes.Linear;

/// <summary><see cref="ConjugateGradients"/> in <see cref="Batches"/>.</summary>
internal sealed class GpuConjugateGradients(GpuBackend gpu, IPreconditioner? preconditioner, bool conjugate)
    : IIterativeMethod
{
    private readonly DeviceArray p = gpu.NewArray(), q = gpu.NewArray();

    public void Run(Iteration it)
    {
        (DeviceArray r, DeviceArray z) = (it.R, preconditioner is null ? it.R : q);
        p.Clear();
        bool hasFailed = Batches.Run(it, gpu, default, x =>
        {
            preconditioner?.Apply(r, z);
            InnerProduct(r, z);
            gpu.Then<Direction>();
            gpu.Queue<Axpby>(conjugate ? null : (1, 0), p, z, p, p);
            gpu.Product(p, q);
            InnerProduct(q, p);
            gpu.Then<Length>();
            gpu.Queue<CgUpdate>(null, x, x, p, r, q);
            gpu.Then<TakeNorm>();
        });
        it.StopReason = hasFailed ? StopReason.Indefinite : it.StopReason;

        void InnerProduct(DeviceArray a, DeviceArray b)
        {
            if (it.Goal?.OverRows is DeviceArray weights)
            {
                gpu.Queue<WeightedDots>(null, weights, a, b);
            }
            else
            {
                gpu.Queue<Dots>(null, a, b);
            }
        }
    }

    /// <summary>Given r·z.</summary>
    internal readonly struct Direction : IScalarStep
    {
        public static bool EndsIteration => false;

        public static Recurrence Apply(Recurrence state, double first, double second, double target)
        {
            bool isSound = ConjugateGradients.TryBeta(first, state.Rho, out double beta);
            return state with { First = 1, Second = beta, Rho = first, HasFailed = isSound ? 0 : 1 };
        }
    }

    /// <summary>Given p·A·p.</summary>
    internal readonly struct Length : IScalarStep
    {
        public static bool EndsIteration => false;

        public static Recurrence Apply(Recurrence state, double first, double second, double target)
        {
            bool isSound = ConjugateGradients.TryAlpha(state.Rho, first, state.Guard, out double alpha);
            return state with { First = alpha, Guard = first, HasFailed = isSound ? 0 : 1 };
        }
    }
}
