using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>What the caller has asked of an N-body run.</summary>
/// <param name="Gravity">The law of gravity, and how it is summed.</param>
/// <param name="Schedule">The steps, and which states are kept.</param>
/// <param name="Integrator">The integrator.</param>
/// <param name="Tolerance">The tolerance of an integrator that chooses its own steps; null for its default.</param>
internal sealed record RunSettings(
    GravitySettings Gravity, Schedule Schedule, IntegratorKind Integrator, double? Tolerance)
{
    /// <summary>The force that acts beside gravity, if there is one.</summary>
    public AddedForce? AddedForce { get; init; }

    public void Validate(BodyArrays bodies, ComputeOptions options)
    {
        Gravity.Validate();
        Schedule.Validate();
        bodies.Validate();
        Integrator.RequireSupport(Gravity, Tolerance, bodies, options);
    }
}
