using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Runs <see cref="ConjugateGradients"/> on a GPU, in <see cref="GpuBatches"/>. Operations on vectors alternate with
/// scalar steps, in which one thread turns the last operation's sums into the next one's coefficients.
/// </summary>
internal sealed class GpuConjugateGradients(GpuBackend gpu, IPreconditioner? preconditioner, bool conjugate)
    : IIterativeMethod
{
    private readonly DeviceArray p = gpu.NewArray(), q = gpu.NewArray();

    public void Run(Iteration state)
    {
        DeviceArray r = state.R;
        DeviceArray z = preconditioner is null ? r : q;
        p.Clear();
        bool hasFailed = GpuBatches.Run(state, gpu, default, x =>
        {
            preconditioner?.Apply(r, z);
            InnerProduct(r, z);
            gpu.Then<FindBeta>();
            gpu.Queue<Axpby>(conjugate ? null : (1, 0), p, z, p, p);
            gpu.Product(p, q);
            InnerProduct(q, p);
            gpu.Then<FindAlpha>();
            gpu.Queue<CgUpdate>(null, x, x, p, r, q);
            gpu.Then<TakeNorm>();
        });
        if (hasFailed)
        {
            state.StopReason = StopReason.Indefinite;
        }

        void InnerProduct(DeviceArray a, DeviceArray b)
        {
            if (state.Accuracy?.InverseRowFactors is DeviceArray weights)
            {
                gpu.Queue<WeightedDots>(null, weights, a, b);
            }
            else
            {
                gpu.Queue<Dots>(null, a, b);
            }
        }
    }

    /// <summary>Takes r·z as its first sum, and sets the coefficients of p = z + β·p.</summary>
    internal readonly struct FindBeta : IScalarStep
    {
        public static bool EndsIteration => false;

        public static Recurrence Apply(Recurrence state, double first, double second, double target)
        {
            bool isSound = ConjugateGradients.TryBeta(first, state.Rho, out double beta);
            return state with
            {
                FirstCoefficient = 1,
                SecondCoefficient = beta,
                Rho = first,
                HasFailed = isSound ? 0 : 1,
            };
        }
    }

    /// <summary>Takes p·A·p as its first sum, and sets the coefficient of the step α·p.</summary>
    internal readonly struct FindAlpha : IScalarStep
    {
        public static bool EndsIteration => false;

        public static Recurrence Apply(Recurrence state, double first, double second, double target)
        {
            bool isSound = ConjugateGradients.TryAlpha(state.Rho, first, state.Curvature, out double alpha);
            return state with { FirstCoefficient = alpha, Curvature = first, HasFailed = isSound ? 0 : 1 };
        }
    }
}
