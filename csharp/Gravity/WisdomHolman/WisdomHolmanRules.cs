using Motes.Lanes;

namespace Motes.Gravity;

/// <summary>
/// When the map of Wisdom and Holman (1991) can be trusted. The map moves each planet along a Kepler orbit about the
/// star, and once in each step it kicks the planets by their pulls on each other. So those pulls must be weak beside
/// the star's, and they must change little within a step.
/// </summary>
internal static class WisdomHolmanRules
{
    // The map's error is in proportion to the planets' mass, so above this share of the star's it gains too little.
    private const double MostMassOfPlanets = 0.1;

    public static bool HasDominantStar(double starMass, double planetsMass) =>
        planetsMass <= MostMassOfPlanets * starMass;

    /// <summary>
    /// Whether a body is near enough to a planet for an encounter: within half of that planet's distance from the star.
    /// A comet that flashes through its pericentre covers a long way in one step, and yet meets nothing.
    /// </summary>
    public static bool IsAtPlanet(double distance, double planetFromStar) => distance < planetFromStar / 2;

    /// <summary>
    /// The square of the distance that two bodies could cover in some time. If they are closer than that for a time of
    /// about one step, their pull changes too much within the step, and they have a close encounter.
    /// </summary>
    /// <param name="time2">The square of the time.</param>
    /// <param name="speed2">The square of the bodies' relative speed.</param>
    /// <param name="falling2">
    /// The square of a speed that they are about to gain, of the order of Gm/r. Even a pair at rest is about to fall.
    /// </param>
    [MethodImpl(AggressiveInlining)]
    public static T EncounterDistance2<T>(T time2, T speed2, T falling2)
        where T : unmanaged, ILanes<T> => time2 * (speed2 + falling2);
}
