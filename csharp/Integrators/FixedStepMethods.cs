using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>Something to be made from an integrator whose type is known only at run time.</summary>
internal interface IIntegratorUser<T, out TResult>
    where T : unmanaged, ILanes<T>
{
    TResult Use<TIntegrator>()
        where TIntegrator : unmanaged, IIntegrator<T>;
}

/// <summary>The one table from names to fixed-step integrators.</summary>
internal static class FixedStepMethods
{
    public static TResult Select<T, TResult>(Integrator integrator, IIntegratorUser<T, TResult> user)
        where T : unmanaged, ILanes<T> => integrator switch
        {
            Integrator.Euler => user.Use<Euler<T>>(),
            Integrator.Ab2 => user.Use<AdamsBashforth<T, OneBack<T>>>(),
            Integrator.Ab4 => user.Use<AdamsBashforth<T, ThreeBack<T>>>(),
            Integrator.Leapfrog => user.Use<Leapfrog<T>>(),
            Integrator.Rk2 => user.Use<RungeKutta<T, Midpoint>>(),
            Integrator.Rk4 => user.Use<RungeKutta<T, Classical>>(),
            _ => throw new ArgumentOutOfRangeException(nameof(integrator)),
        };
}
