using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>
/// Chooses the step with which Wisdom-Holman follows one system. Its map, which has nothing to do with a divergence
/// map, must resolve each passage that comes again and again: a planet's pericentre, or the conjunction of two planets.
/// Otherwise the errors of the passages add up, and a regular orbit turns chaotic. The duration of a passage is the two
/// bodies' least distance over their speed there.
/// </summary>
/// <remarks>
/// A rare passage does not shorten the step. Nor does the conjunction of two planets whose orbits have ever crossed,
/// since no step would resolve the closest of those. Both are encounters, which the adaptive integrator follows.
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
    // together. So even a slow conjunction counts as lasting at most this share of that time. At the usual step, that
    // matters for orbits within five Hill radii of each other. The share was chosen by trial.
    private const double ShareOfFallTime = 0.1;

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
        double passage = Math.Min(QuickestPericentre(), QuickestConjunction(system));
        if (passage >= FewestStepsInPassage * step)
        {
            return step;
        }

        double shorter = passage / StepsInPassage;
        return shorter > ShortestUsefulStep ? shorter : null;
    }

    /// <summary>
    /// The duration of the closest conjunction that two orbits allow, as they turn. The inner body is then at its
    /// apocentre, and the outer one at its pericentre. The result is negative if the orbits cross.
    /// </summary>
    private static double ConjunctionTime(in Apsides inner, in Apsides outer, double mass)
    {
        // Each of these has the size of the body's velocity, and they have the same angle between them as those do.
        Vector innerVelocity = 1 / inner.Apocentre * inner.AngularMomentum;
        Vector outerVelocity = 1 / outer.Pericentre * outer.AngularMomentum;
        double speed = Math.Sqrt((innerVelocity - outerVelocity).LengthSquared.Value);
        double spacing = outer.Axis - inner.Axis;
        double fallTime = Math.Sqrt(spacing * spacing * spacing / mass);
        return Math.Min((outer.Pericentre - inner.Apocentre) / speed, ShareOfFallTime * fallTime);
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

    /// <summary>The duration of the quickest frequent pericentre. It is infinite if there is none.</summary>
    private double QuickestPericentre()
    {
        double quickest = double.PositiveInfinity;
        for (int body = 1; body < bodies; body++)
        {
            if (IsFrequent(body))
            {
                quickest = Math.Min(quickest, orbits[body].PericentreTime);
            }
        }

        return quickest;
    }

    /// <summary>The same for conjunctions. This also notes in the system which orbits cross.</summary>
    private double QuickestConjunction(SmallSystem system)
    {
        double quickest = double.PositiveInfinity;
        for (int j = 2; j < bodies; j++)
        {
            for (int i = 1; i < j; i++)
            {
                double mass = system.Masses[i] + system.Masses[j];
                if (mass == 0 || !IsFrequent(i) || !IsFrequent(j) || system.HaveCrossed[PairIndex.Of(i, j)])
                {
                    continue;
                }

                (int inner, int outer) = orbits[i].Axis < orbits[j].Axis ? (i, j) : (j, i);
                double time = ConjunctionTime(orbits[inner], orbits[outer], mass);

                // Orbits that nearly touch count as crossing, since few conjunctions fall on the narrowest place.
                if (time / StepsInPassage > ShortestUsefulStep)
                {
                    quickest = Math.Min(quickest, time);
                }
                else
                {
                    system.HaveCrossed[PairIndex.Of(i, j)] = true;
                }
            }
        }

        return quickest;
    }
}
