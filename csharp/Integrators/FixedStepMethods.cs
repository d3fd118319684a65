using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>Something to be made from an integrator whose type is known only at run time.</summary>
internal interface IIntegratorFactory<T, out TResult>
    where T : unmanaged, ILanes<T>
{
    TResult Create<TIntegrator>()
        where TIntegrator : unmanaged, IIntegrator<T>;
}

/// <summary>The one table from names to fixed-step integrators.</summary>
internal static class FixedStepMethods
{
    public static TResult Select<T, TResult>(Integrator integrator, IIntegratorFactory<T, TResult> factory)
        where T : unmanaged, ILanes<T> => integrator switch
        {
            Integrator.Euler => factory.Create<Euler<T>>(),
            Integrator.Ab2 => factory.Create<AdamsBashforth<T, Ab2History<T>>>(),
            Integrator.Ab4 => factory.Create<AdamsBashforth<T, Ab4History<T>>>(),
            Integrator.Leapfrog => factory.Create<Leapfrog<T>>(),
            Integrator.Rk2 => factory.Create<RungeKutta<T, Midpoint>>(),
            Integrator.Rk4 => factory.Create<RungeKutta<T, ClassicalRk4>>(),
            _ => throw new ArgumentOutOfRangeException(nameof(integrator)),
        };
}
