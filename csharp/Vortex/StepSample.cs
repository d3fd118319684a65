using Motes.Compute;

namespace Motes.Vortex;

/// <summary>
/// Finds steps that are too long for the quickest turning anywhere in the flow, from the classical Runge-Kutta method's
/// own stages: k₃ − k₂ over k₂ − k₁ is half the angle θ that is turned in a step, whose phase is off by θ⁵/120.
/// </summary>
internal sealed class StepSample(Workspace workspace, Particles particles, double dt)
{
    private const double MostPhaseError = 0.05;

    // Among many particles, one step in so many stands for the others.
    private readonly int interval = particles.Count <= 256 ? 1 : 8;
    private readonly DeviceArray last = workspace.NewArray(2 * particles.Stride);
    private long stages;
    private double speed, firstChange, phaseError, largestAngle;

    public string? Warning => phaseError > MostPhaseError
        ? Invariant($"dt = {dt:G3} is too long: some particles turn by {largestAngle:0.0#} radians in a step, ") +
            "so their paths are wrong; use a smaller dt, or a wider core"
        : null;

    /// <summary>Takes the velocities of each stage in turn.</summary>
    public void Observe(DeviceArray velocities)
    {
        (long step, long stage) = Math.DivRem(stages++, 4);
        if (step % interval != 0 || stage == 3)
        {
            return;
        }

        if (stage > 0)
        {
            last.Axpy(velocities, -1, last);
        }

        double change = stage > 0 ? last.MaxAbs() : 0;
        (speed, firstChange) = stage == 0 ? (velocities.MaxAbs(), 0) : (speed, stage == 1 ? change : firstChange);

        // Velocities that differ by rounding alone tell nothing.
        if (stage == 2 && change > 1e-6 * speed && change * Math.Abs(dt) > 1e-6 * particles.KernelCore)
        {
            double angle = Math.Min(2 * change / firstChange, 100);
            (phaseError, largestAngle) =
                (phaseError + (interval * Math.Pow(angle, 5) / 120), Math.Max(largestAngle, angle));
        }

        last.CopyFrom(velocities);
    }
}
