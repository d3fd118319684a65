namespace Motes.Ensemble;

/// <summary>
/// The equal steps into which Wisdom-Holman divides the rest of a system's run, and the choice of how many to leave to
/// the adaptive integrator at an encounter. A system that has encounters again and again is left to it for twice as
/// long each time, since changing integrators costs both time and accuracy.
/// </summary>
internal sealed class MapSchedule
{
    // The adaptive integrator gets at least this many steps, which is enough for most encounters to end.
    private const double FewestSkipped = 8;

    // If the map has taken fewer steps than this since the last encounter, the adaptive integrator gets twice as many
    // as it got then.
    private const double FewStepsByMap = 12;

    // Its least number also doubles with every so many hand-overs. Each one breaks the map's symplecticity, and on a
    // regular orbit those errors add up. All three numbers were chosen by trial.
    private const double HandOversToDouble = 64;

    // A run that is a whole number of steps long, but for this much rounding, needs no further step.
    private const double Rounding = 1e-15;

    private double end, lastSkipped;
    private int handOvers;

    /// <summary>The length of each step, which makes the last one end at the end of the run.</summary>
    public double Dt { get; private set; }

    /// <summary>The step that the caller has allowed, or the whole run if that is shorter.</summary>
    public double LongestDt { get; private set; }

    /// <summary>How many steps are left at the time when the map next gets the system.</summary>
    public double StepsLeft { get; set; }

    /// <summary>The time at which <see cref="StepsLeft"/> steps are left.</summary>
    public double Time => end - (Dt * StepsLeft);

    /// <summary>Starts a run.</summary>
    /// <param name="duration">The length of the run.</param>
    /// <param name="allowedSteps">The length of the run over the longest step that the caller allows.</param>
    public void Begin(double duration, double allowedSteps)
    {
        end = duration;
        StepsLeft = WholeSteps(allowedSteps);
        Dt = duration / StepsLeft;
        LongestDt = duration / Math.Max(allowedSteps, 1);
        lastSkipped = 0;
        handOvers = 0;
    }

    /// <summary>Divides the rest of the run anew, into equal steps of at most a given length.</summary>
    public void Redivide(double longestStep)
    {
        double rest = Dt * StepsLeft;
        StepsLeft = WholeSteps(rest / longestStep);
        Dt = rest / StepsLeft;
    }

    /// <summary>Leaves the next steps to the adaptive integrator.</summary>
    /// <param name="stepsByMap">How many steps the map has taken since it last got the system.</param>
    public void SkipSomeSteps(double stepsByMap)
    {
        double fewest = Math.Round(FewestSkipped * Math.Pow(2, handOvers / HandOversToDouble));
        lastSkipped = stepsByMap < FewStepsByMap ? Math.Max(2 * lastSkipped, fewest) : fewest;
        StepsLeft = Math.Max(StepsLeft - lastSkipped, 0);
        handOvers++;
    }

    public void SkipAllSteps() => StepsLeft = 0;

    private static double WholeSteps(double steps) => Math.Max(1, Math.Ceiling(steps * (1 - Rounding)));
}
