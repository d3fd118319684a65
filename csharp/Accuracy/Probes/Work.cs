namespace Motes.Accuracy;

/// <summary>
/// How much work the check may do. Work is counted and never timed, so that the estimate is the same on every run. Its
/// unit is about a nanosecond on one core. The limits keep a check within a tenth of the call's own time, or within a
/// quarter of a second if that is more.
/// </summary>
internal static class Work
{
    public const double Millisecond = 1e6;

    /// <summary>For the second computation of a short run, from its start to its end.</summary>
    public const double OfWholeRun = 45 * Millisecond;

    /// <summary>For each computation of a stretch.</summary>
    public const double OfStretch = 20 * Millisecond;

    /// <summary>For each of the two computations of a test for chaos, and for the short stretches after it.</summary>
    public const double OfTwin = 30 * Millisecond;

    /// <summary>What it costs to note the present pass of one pair.</summary>
    public const double OfPass = 60;

    /// <summary>What it costs to set up any second computation.</summary>
    public const double OfSetUp = 0.05 * Millisecond;

    /// <summary>What it costs, for each body of a crowd, to pick the few that a probe follows.</summary>
    public const double OfSortingBody = 100;

    /// <summary>The share of a run's work that may go into looking for close passes.</summary>
    public const double ShareOfLooks = 0.025;

    /// <summary>For all stretches that are spread evenly over a run, given the work of the run itself.</summary>
    public static double OfRegularProbes(double ofRun) => (30 * Millisecond) + (0.005 * ofRun);

    /// <summary>No further stretch is begun once the check has done this much.</summary>
    public static double OfAllProbes(double ofRun) => (120 * Millisecond) + (0.015 * ofRun);
}
