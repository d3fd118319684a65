using Motes.Compute;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>From settings to kernels.</summary>
internal static class PixelKernels
{
    /// <param name="settings">The integrator and the precision.</param>
    /// <param name="factory">Is given the kernel.</param>
    /// <param name="massive">How many of the bodies have mass in any pixel.</param>
    public static TResult Select<T, TResult>(
        DivergenceSettings settings, IKernelFactory<T, TResult> factory, int massive = 3)
        where T : unmanaged, ILanes<T> => settings.Precision == Precision.Mixed
            ? Select<T, MixedCubes, TResult>(settings.Integrator, factory, massive)
            : Select<T, FullCubes, TResult>(settings.Integrator, factory, massive);

    private static TResult Select<T, TCubes, TResult>(
        Integrator integrator, IKernelFactory<T, TResult> factory, int massive)
        where T : unmanaged, ILanes<T>
        where TCubes : IInverseCubes => integrator == Integrator.Adaptive
            ? factory.Create<AdaptivePixels<T, TCubes>>()
            : FixedStepMethods.Select<T, TResult>(integrator, massive switch
            {
                0 => new Selector<T, MasslessCubes, TResult>(factory),
                1 => new Selector<T, LoneMassCubes<TCubes>, TResult>(factory),
                _ => new Selector<T, TCubes, TResult>(factory),
            });

    private sealed class Selector<T, TCubes, TResult>(
        IKernelFactory<T, TResult> factory) : IIntegratorFactory<T, TResult>
        where T : unmanaged, ILanes<T>
        where TCubes : IInverseCubes
    {
        public TResult Create<TIntegrator>()
            where TIntegrator : unmanaged, IIntegrator<T> => factory.Create<FixedStepPixels<T, TCubes, TIntegrator>>();
    }
}

/// <summary>Something to be made from a kernel whose type is known only at run time.</summary>
internal interface IKernelFactory<T, out TResult>
    where T : unmanaged, ILanes<T>
{
    TResult Create<TPixels>()
        where TPixels : unmanaged, IPixels<T>;
}
