using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// What an integrator of N bodies declares of itself: how it is made, and what it supports. Each integrator's class has
/// one of these, and states only where it differs from a plain method in fixed steps, which supports everything.
/// </summary>
/// <param name="Name">The name by which Python, and every message, knows it.</param>
/// <param name="Create">Makes the integrator for one segment of a run.</param>
internal sealed record IntegratorKind(string Name, Func<IntegratorSetup, BodyIntegrator> Create)
{
    /// <summary>The default tolerance, if it chooses its own steps to meet one.</summary>
    public double? UsualTolerance { get; init; }

    public bool HasTolerance => UsualTolerance is not null;

    /// <summary>How often a fixed step evaluates the forces.</summary>
    public int SumsPerStep { get; init; } = 1;

    /// <summary>
    /// About how many plain sums of the forces one of its evaluations costs, with all that goes with it.
    /// </summary>
    public double CostOverSum { get; init; } = 1;

    /// <summary>Whether it holds each position as the sum of two doubles.</summary>
    public bool HasLowParts { get; init; }

    /// <summary>Whether it sums the bodies' pulls in a kernel of its own, and not by a <see cref="Field"/>.</summary>
    public bool HasOwnSums { get; init; }

    /// <summary>The ways to sum the pulls that it supports.</summary>
    public GravityMethod[] Methods { get; init; } = [GravityMethod.Direct, GravityMethod.Tree, GravityMethod.Fmm];

    public bool SupportsSinglePrecision { get; init; } = true;

    public bool SupportsGpus { get; init; } = true;

    public bool SupportsSoftening { get; init; } = true;

    /// <summary>Whether the first body must have mass, since the others move on orbits about it.</summary>
    public bool NeedsCentralMass { get; init; }

    /// <summary>Refuses, by name, whatever a run asks for that this integrator does not support.</summary>
    public void RequireSupport(GravitySettings gravity, double? tolerance, BodyArrays bodies, ComputeOptions options)
    {
        IntegratorRules.CheckTolerance(tolerance, HasTolerance);
        if (!Methods.Contains(gravity.Method))
        {
            Refuse("method", string.Join(" or ", Methods.Select(NameOf)), NameOf(gravity.Method));
        }

        if (gravity.Precision != Precision.Double && !SupportsSinglePrecision)
        {
            Refuse("precision", "double", "single");
        }

        if (!SupportsGpus && options.Devices.Any(device => device != Device.Cpu))
        {
            throw new DeviceException($"'{Name}' runs on the CPU only");
        }

        if (gravity.Softening != 0 && !SupportsSoftening)
        {
            Refuse("softening", "0", gravity.Softening);
        }

        if (NeedsCentralMass && !(gravity.G > 0 && bodies.HasFirstMass))
        {
            Refuse("G times the first body's mass", "above zero", 0);
        }
    }

    private static string NameOf(GravityMethod method) => method.ToString().ToLowerInvariant();

    private void Refuse(string argument, string expected, object given) =>
        Require.That(false, argument, $"{expected} with '{Name}'", given);
}
