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

/// <summary>The one table from settings to kernels.</summary>
internal static class Kernels
{
    public static TResult Select<T, TResult>(DivergenceSettings settings, IKernelUser<T, TResult> user)
        where T : unmanaged, ILanes<T> => settings.Integrator switch
        {
            Integrator.Euler => user.Use<FixedStepPixels<T, Euler<Shape<T>, T>>>(),
            _ => throw new ArgumentOutOfRangeException(nameof(settings)),
        };
}
