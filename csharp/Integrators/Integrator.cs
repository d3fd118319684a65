using Motes.Compute;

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
        Require.That(tolerance is null or (>= 1e-16 and <= 1e-3), "tol", "from 1e-16 to 0.001", tolerance);
        Require.That(
            tolerance is null || integrator == Integrator.Adaptive, "tol", "left out with fixed steps", tolerance);
    }
}
