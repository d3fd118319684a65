using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>
/// Chooses the step with which Wisdom-Holman follows one system. The map must resolve each passage that comes again and
/// again: a planet's pericentre, or the conjunction of two planets. Otherwise the errors of the passages add up, and a
/// regular orbit turns chaotic. The duration of a passage is the two bodies' least distance over their speed there.
/// </summary>
/// <remarks>
/// A rare passage, and one of two planets whose orbits cross, does not shorten the step. It is an encounter, which the
/// adaptive integrator takes the system through.
/// </remarks>
internal sealed class MapStepRule(int bodies)
{
    /// <summary>
    /// A step is too long if a passage lasts fewer steps than this. At the usual twentieth of the period, that is so
    /// for an eccentricity above 0.22. The number was chosen by trial: with 1.6, some regular systems turned chaotic.
    /// </summary>
    public const double FewestStepsInPassage = 2;

    // A shortened step leaves some room, so that an eccentricity must grow markedly before the step changes again.
    private const double StepsInPassage = 1.35 * FewestStepsInPassage;

    // With more steps than this in the shortest period, the map costs more than the adaptive integrator does.
    private const double MostStepsInPeriod = 240;

    // A body's passages are rare if its period is above this many times the shortest one. A hand-over for each passage
    // then costs far less than short steps throughout.
    private const double LongestFrequentPeriod = 30;

    // The corrector leaves an error that goes as the square of the step over the time in which two planets would fall
    // together. So a conjunction counts as lasting at most the first share of that time, which matters within about
    // four Hill radii. Most such pairs are chaotic, so they get at most the second number of steps in a period.
    private const double ShareOfFallTime = 0.15, MostStepsForStrength = 50;

    private readonly Apsides[] orbits = new Apsides[bodies];
    private double shortestPeriod;

    /// <summary>The step below which the adaptive integrator is cheaper.</summary>
    private double ShortestUsefulStep => shortestPeriod / MostStepsInPeriod;

    /// <summary>
    /// Returns the given step if it suits the system's present orbits, and otherwise a shorter one that does. Returns
    /// null if that would be so short that the adaptive integrator is cheaper.
    /// </summary>
    public double? Shorten(SmallSystem system, double step)
    {
        // The map follows the gravity of two bodies exactly, with any step.
        if (bodies == 2)
        {
            return step;
        }

        FindOrbits(system);
        double passage = QuickestPassage(system);
        if (passage >= FewestStepsInPassage * step)
        {
            return step;
        }

        double shorter = passage / StepsInPassage;
        return shorter >= ShortestUsefulStep ? shorter : null;
    }

    /// <summary>
    /// The relative speed in the closest conjunction that two orbits allow, as they turn. The inner body is then at its
    /// apocentre, and the outer one at its pericentre.
    /// </summary>
    private static double ConjunctionSpeed(in Apsides inner, in Apsides outer)
    {
        // Each of these has the size of the body's velocity, and they have the same angle between them as those do.
        Vector innerVelocity = 1 / inner.Apocentre * inner.AngularMomentum;
        Vector outerVelocity = 1 / outer.Pericentre * outer.AngularMomentum;
        return Math.Sqrt((innerVelocity - outerVelocity).LengthSquared.Value);
    }

    /// <summary>The duration with which a conjunction counts because of its strength, however slow it is.</summary>
    private double StrongConjunctionTime(double gap, double mass)
    {
        double fallTime = Math.Sqrt(gap * gap * gap / mass);
        return Math.Max(ShareOfFallTime * fallTime, StepsInPassage * shortestPeriod / MostStepsForStrength);
    }

    private void FindOrbits(SmallSystem system)
    {
        shortestPeriod = double.PositiveInfinity;
        for (int body = 1; body < bodies; body++)
        {
            orbits[body] = new(system.OrbitAboutStar(body));
            shortestPeriod = Math.Min(shortestPeriod, orbits[body].Period);
        }
    }

    private bool IsFrequent(int body) =>
        double.IsFinite(orbits[body].Period) && orbits[body].Period <= LongestFrequentPeriod * shortestPeriod;

    /// <summary>The duration of the quickest passage that the step must resolve. It is infinite if none.</summary>
    private double QuickestPassage(SmallSystem system)
    {
        double quickest = double.PositiveInfinity;
        for (int body = 1; body < bodies; body++)
        {
            if (IsFrequent(body))
            {
                quickest = Math.Min(quickest, orbits[body].PericentreTime);
                quickest = Math.Min(quickest, QuickestConjunction(system, body));
            }
        }

        return quickest;
    }

    /// <summary>The same, for the conjunctions of one body with those outside it.</summary>
    private double QuickestConjunction(SmallSystem system, int inner)
    {
        double quickest = double.PositiveInfinity;
        for (int outer = 1; outer < bodies; outer++)
        {
            double mass = system.Masses[inner] + system.Masses[outer];
            if (outer == inner || mass == 0 || !IsFrequent(outer))
            {
                continue;
            }

            // Orbits that nearly touch count as crossing, since only a rare conjunction falls on the narrowest place.
            double gap = orbits[outer].Pericentre - orbits[inner].Apocentre;
            double time = gap / ConjunctionSpeed(orbits[inner], orbits[outer]);
            if (!(time / StepsInPassage >= ShortestUsefulStep))
            {
                continue;
            }

            quickest = Math.Min(quickest, time);

            // A system that has had an encounter is almost always chaotic, and finer steps would not make it truer.
            if (!system.Remarks.HasFlag(Remarks.HandedOver))
            {
                quickest = Math.Min(quickest, StrongConjunctionTime(gap, mass));
            }
        }

        return quickest;
    }
}
