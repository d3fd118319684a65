using Motes.Compute;
using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>A method of integration in time. The values are those of the C ABI.</summary>
public enum Integrator
{
    /// <summary>Explicit Euler; first order.</summary>
    Euler = 0,

    /// <summary>Adams-Bashforth with two terms; second order, one force a step.</summary>
    Ab2 = 1,

    /// <summary>Adams-Bashforth with four terms; fourth order, one force a step.</summary>
    Ab4 = 2,

    /// <summary>Kick-drift-kick; second order and symplectic, one force a step.</summary>
    Leapfrog = 3,

    /// <summary>The midpoint rule; second order, two forces a step.</summary>
    Rk2 = 4,

    /// <summary>The classical Runge-Kutta method; fourth order, four forces a step.</summary>
    Rk4 = 5,

    /// <summary>
    /// A high-order method that chooses its own steps to meet a tolerance, and is read off at multiples of dt.
    /// </summary>
    Adaptive = 6,
}

internal static class IntegratorRules
{
    public static void Check(this Integrator integrator, double? tolerance)
    {
        Require.Defined(integrator, "integrator");
        CheckTolerance(tolerance, choosesSteps: integrator == Integrator.Adaptive);
    }

    public static void CheckTolerance(double? tolerance, bool choosesSteps)
    {
        Require.That(tolerance is null or (>= 1e-16 and <= 1e-3), "tol", "from 1e-16 to 0.001", tolerance);
        Require.That(tolerance is null || choosesSteps, "tol", "left out with fixed steps", tolerance);
    }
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

    /// <inheritdoc cref="IIntegrator{T}.OverArrays"/>
    public static StepperFactory? OverArrays(Integrator integrator) => Select(integrator, new ArrayForm());

    /// <summary>How often a step evaluates the forces.</summary>
    public static int Stages(this Integrator integrator) => Select(integrator, new StageCounter());

    private sealed class StageCounter : IIntegratorFactory<Scalar64, int>
    {
        public int Create<TIntegrator>()
            where TIntegrator : unmanaged, IIntegrator<Scalar64> => TIntegrator.Stages;
    }

    private sealed class ArrayForm : IIntegratorFactory<Scalar64, StepperFactory?>
    {
        public StepperFactory? Create<TIntegrator>()
            where TIntegrator : unmanaged, IIntegrator<Scalar64> => TIntegrator.OverArrays;
    }
}

/// <summary>Something to be made from an integrator whose type is known only at run time.</summary>
internal interface IIntegratorFactory<T, out TResult>
    where T : unmanaged, ILanes<T>
{
    TResult Create<TIntegrator>()
        where TIntegrator : unmanaged, IIntegrator<T>;
}
