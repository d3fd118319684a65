using System.Collections.Concurrent;
using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// The integrators of N bodies, by the numbers that they have in motes.h. A new one needs one line here.
/// </summary>
internal static class IntegratorTable
{
    /// <summary>These are MOTES_NBODY_*. The other integrators have the numbers of <see cref="Integrator"/>.</summary>
    public const int WisdomHolmanNumber = 64, HermiteNumber = 65;

    // Each of these is made once, since a call on a few bodies takes only microseconds.
    private static readonly ConcurrentDictionary<Integrator, IntegratorKind> FixedStepKinds = new();

    public static IntegratorKind KindOf(int number) => number switch
    {
        (int)Integrator.Adaptive => AdaptiveIntegrator.Kind,
        WisdomHolmanNumber => WisdomHolmanIntegrator.Kind,
        HermiteNumber => HermiteIntegrator.Kind,
        _ => FixedStepKinds.GetOrAdd((Integrator)number, InFixedSteps),
    };

    private static IntegratorKind InFixedSteps(Integrator method)
    {
        Require.Defined(method, "integrator");
        StepperFactory? newStepper = FixedStepMethods.OverArrays(method);
        Require.That(
            newStepper is not null, "integrator", "a one-step method, such as leapfrog, rk4 or adaptive", method);
        return FixedStepIntegrator.KindOf(method, newStepper!);
    }
}
