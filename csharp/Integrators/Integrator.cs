namespace Motes.Integrators;

/// <summary>A method of integration in time. The values are those of the C ABI.</summary>
public enum Integrator
{
    /// <summary>Explicit Euler; first order.</summary>
    Euler = 0,
}
