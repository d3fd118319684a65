using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>A run's integrator: a number of <see cref="Integrator"/>, or of one that only N bodies have.</summary>
internal readonly record struct BodyIntegrator(int Number, double? Tolerance)
{
    /// <summary>MOTES_NBODY_*.</summary>
    public const int WisdomHolman = 64, Hermite = 65;

    /// <summary>Whether positions are in two doubles.</summary>
    public bool HasLows => Number is Hermite or (int)Integrator.Adaptive;

    public bool IsOwn => Number is WisdomHolman or Hermite;

    public void Validate(GravitySettings gravity, BodyArrays bodies, ComputeOptions options)
    {
        (Number == Hermite ? Integrator.Adaptive : Number == WisdomHolman ? Integrator.Leapfrog : (Integrator)Number)
            .Check(Tolerance);
        if (!IsOwn)
        {
            Require.That(HasLows || FixedStepMethods.OverArrays((Integrator)Number) is not null,
                "integrator", "a one-step method, such as leapfrog, rk4 or adaptive", (Integrator)Number);
            Require.That(!HasLows || gravity.Method != GravityMethod.Fmm,
                "method", "direct or tree with 'adaptive'", "fmm");
            return;
        }

        string name = Number == Hermite ? "'hermite'" : "'wisdom_holman'";
        Require.That(gravity.Method == GravityMethod.Direct, "method", $"direct with {name}",
            gravity.Method == GravityMethod.Tree ? "tree" : "fmm");
        Require.That(gravity.Precision == Precision.Double, "precision", $"double with {name}", "single");
        if (options.Devices.Any(device => device != Device.Cpu))
        {
            throw new DeviceException($"{name} runs on the CPU only");
        }

        if (Number == WisdomHolman)
        {
            Require.That(gravity.Softening == 0, "softening", $"0 with {name}", gravity.Softening);
            Require.That(gravity.G > 0 && bodies.HasFirstMass,
                "G times the first body's mass", $"above zero with {name}", 0);
        }
    }
}
