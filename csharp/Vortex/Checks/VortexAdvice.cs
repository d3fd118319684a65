using Motes.Accuracy;

namespace Motes.Vortex;

/// <summary>Words the warning of a vortex call: how large its error is, the likely cause, and the remedy.</summary>
internal static class VortexAdvice
{
    /// <param name="finding">The error.</param>
    /// <param name="particles">The particles, with the call's settings.</param>
    /// <param name="dt">The step of a run. Velocities alone have none, and no finding of theirs needs it.</param>
    public static string Describe(Finding finding, Particles particles, double dt) =>
        $"{Symptom(finding)}. The likely cause is that {CauseAndRemedy(finding, particles, dt)}";

    private static string Symptom(Finding finding) => finding.Measure switch
    {
        Measure.Invariant => $"the angular impulse has changed by {finding.Size}",
        Measure.Bulk => $"the bulk of the particles is misplaced by {finding.Size} of their extent",
        Measure.Velocities => $"the velocities are off by {finding.Size}",
        Measure.Drift => $"the way that particle {finding.First} and its neighbours travel is off by {finding.Size}",
        _ => Invariant($"the separation of particles {finding.First} and {finding.Second} is off by {finding.Size} ") +
            Invariant($"by t = {finding.Time:G4}"),
    };

    private static string CauseAndRemedy(Finding finding, Particles particles, double dt)
    {
        bool isPic = particles.Method == VortexMethod.Pic;
        return finding.Cause switch
        {
            Cause.Core =>
                Invariant($"the default core, one cell of {particles.Core:G3}, swamps these particles; give ") +
                "a core well below their distances, with domain=None or a finer grid, or core=0 with method='direct'",
            Cause.Grid when isPic =>
                "the grid is too coarse for these particles; use a finer grid, or method='p3m' or 'direct'",
            Cause.Grid => "the tol of 'p3m' is too loose for these particles; use a smaller tol, or method='direct'",
            _ => Invariant($"dt = {dt:G3} is too long to follow the flow; use a smaller dt") +
                (isPic && finding.Measure == Measure.Invariant ? " or a finer grid" : ""),
        };
    }
}
