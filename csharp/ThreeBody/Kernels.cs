using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Something to be made from a kernel whose type is known only at run time.</summary>
internal interface IKernelUser<T, out TResult>
    where T : unmanaged, ILanes<T>
{
    TResult Use<TPixels>()
        where TPixels : unmanaged, IPixels<T>;
}

/// <summary>From settings to kernels.</summary>
internal static class Kernels
{
    public static TResult Select<T, TResult>(DivergenceSettings settings, IKernelUser<T, TResult> user)
        where T : unmanaged, ILanes<T> => settings.Precision == Precision.Mixed
            ? new Selector<T, CoarseFalloff, TResult>(user).Select(settings.Integrator)
            : new Selector<T, FullFalloff, TResult>(user).Select(settings.Integrator);

    private sealed class Selector<T, TFalloff, TResult>(IKernelUser<T, TResult> user) : IIntegratorUser<T, TResult>
        where T : unmanaged, ILanes<T>
        where TFalloff : IFalloff
    {
        public TResult Select(Integrator integrator) => integrator == Integrator.Adaptive
            ? user.Use<AdaptivePixels<T, TFalloff>>()
            : FixedStepMethods.Select(integrator, this);

        public TResult Use<TIntegrator>()
            where TIntegrator : unmanaged, IIntegrator<T> => user.Use<FixedStepPixels<T, TFalloff, TIntegrator>>();
    }
}
