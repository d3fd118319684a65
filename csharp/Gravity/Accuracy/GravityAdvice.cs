using Motes.Accuracy;
using Motes.Integrators;

namespace Motes.Gravity;

/// <summary>
/// Words the warning of a run under gravity: how large its error is, the likely cause, and the remedy.
/// </summary>
internal sealed class GravityAdvice(CheckedMethod method, Schedule schedule)
{
    // A pass is called an orbit if it takes more than this share of the period. A circle takes 1/(2π) of it.
    private const double LeastShareOfPeriod = 0.08;

    public string Describe(Finding finding, SystemState start) =>
        $"{Symptom(finding)}. {CauseAndRemedy(finding, start)}";

    private string Symptom(Finding finding) => finding.Measure switch
    {
        Measure.Invariant => $"the energy has changed by {finding.Size}",
        Measure.Drift => $"the way that the bodies travel together is off by {finding.Size}",
        Measure.Bulk => $"the bulk of the bodies is misplaced by {finding.Size} of the system's size",
        _ when Math.Abs(finding.Time) > Math.Abs(schedule.TimeAt(schedule.Steps) + schedule.Dt) =>
            "an encounter has put the bodies on wrong orbits, so that the separation of bodies " +
            Invariant($"{finding.First} and {finding.Second} would be off by {finding.Size} by t = {finding.Time:G4}"),
        _ => Invariant($"the separation of bodies {finding.First} and {finding.Second} is off by {finding.Size} ") +
            Invariant($"by t = {finding.Time:G4}"),
    };

    private static string Event(Pass pass, bool isAboutStar)
    {
        if (pass.Period > 0 && pass.Duration > LeastShareOfPeriod * pass.Period)
        {
            return Invariant($"the orbit of body {pass.Body} about body {pass.Other}, which takes {pass.Period:G3}");
        }

        string what = pass.Period > 0 || isAboutStar
            ? Invariant($"the pericentre of body {pass.Body} about body {pass.Other}")
            : Invariant($"the close encounter of bodies {Math.Min(pass.Body, pass.Other)} and ") +
                Invariant($"{Math.Max(pass.Body, pass.Other)}");
        return what + Invariant($" at t = {pass.Time:G4}, which is passed at a distance of {pass.Distance:G3} ") +
            Invariant($"in about {2 * pass.Duration:G2}");
    }

    private string CauseAndRemedy(Finding finding, SystemState start)
    {
        if (finding.Cause == Cause.Collision)
        {
            return "These two bodies collide then, and the run has gone straight through that; give them radii or a " +
                "softening, with nbody.simulate";
        }

        if (finding.Cause == Cause.Rounding)
        {
            return "The likely cause is that these bodies are so far from the origin that each step rounds their " +
                "positions; move the origin to them, or use nbody.simulate with integrator='adaptive'";
        }

        if (method.Tolerance is double tolerance)
        {
            return method.HasRoughForces
                ? Invariant($"The forces are too rough, or tol = {tolerance:0e0} is too loose; use method='direct' ") +
                    "in double precision, or a smaller tol"
                : Invariant($"The likely cause is that tol = {tolerance:0e0} is too loose for this motion; use a ") +
                    (method.Name == "adaptive" ? "smaller tol" : "smaller tol, or integrator='adaptive'");
        }

        double starMass = start.Strengths[0], planetsMass = start.Strengths.Skip(1).Sum();
        if (method.FollowsKeplerOrbits && !WisdomHolmanRules.HasDominantStar(starMass, planetsMass))
        {
            return $"'{method.Name}' needs a dominant first body, but the others have " +
                Invariant($"{planetsMass / starMass:G3} times its mass; put the star first, or use ") +
                "integrator='adaptive' or 'hermite'";
        }

        string tooLong =
            Invariant($"The likely cause is that dt = {schedule.Dt:G3} is too long for '{method.Name}' to follow ");
        if (finding.Measure != Measure.Separation)
        {
            return tooLong + "the orbits or the close passes; use a smaller dt, integrator='adaptive' or " +
                "'hermite', or for a galaxy a larger softening";
        }

        Pass pass = finding.Pass;
        bool isAboutStar = method.FollowsKeplerOrbits && pass.Other == 0;
        return tooLong + (pass.Severity > 0 ? Event(pass, isAboutStar) : "their motion") +
            "; use integrator='adaptive' or a smaller dt";
    }
}
