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
    /// <param name="settings">The integrator and the precision.</param>
    /// <param name="user">Is given the kernel.</param>
    /// <param name="massive">How many of the bodies have mass in any pixel.</param>
    public static TResult Select<T, TResult>(DivergenceSettings settings, IKernelUser<T, TResult> user, int massive = 3)
        where T : unmanaged, ILanes<T> => settings.Precision == Precision.Mixed
            ? Select<T, CoarseFalloff, TResult>(settings.Integrator, user, massive)
            : Select<T, FullFalloff, TResult>(settings.Integrator, user, massive);

    private static TResult Select<T, TFalloff, TResult>(
        Integrator integrator, IKernelUser<T, TResult> user, int massive)
        where T : unmanaged, ILanes<T>
        where TFalloff : IFalloff => integrator == Integrator.Adaptive
            ? user.Use<AdaptivePixels<T, TFalloff>>()
            : FixedStepMethods.Select<T, TResult>(integrator, massive switch
            {
                0 => new Selector<T, NoFalloff, TResult>(user),
                1 => new Selector<T, TracerFalloff<TFalloff>, TResult>(user),
                _ => new Selector<T, TFalloff, TResult>(user),
            });

    private sealed class Selector<T, TFalloff, TResult>(IKernelUser<T, TResult> user) : IIntegratorUser<T, TResult>
        where T : unmanaged, ILanes<T>
        where TFalloff : IFalloff
    {
        public TResult Use<TIntegrator>()
            where TIntegrator : unmanaged, IIntegrator<T> => user.Use<FixedStepPixels<T, TFalloff, TIntegrator>>();
    }
}
