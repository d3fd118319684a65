using Motes.Integrators;

namespace Motes.Accuracy;

/// <summary>Which computation of a stretch is wanted.</summary>
internal enum Fineness
{
    /// <summary>By the run's own method and settings.</summary>
    AsRun,

    /// <summary>By a method that is so much finer that it can stand for the truth.</summary>
    Reference,

    /// <summary>By the true law but with less care, which is enough to show how fast two nearby paths part.</summary>
    Twin,
}

/// <summary>
/// What the check of accuracy needs to know of a subject, such as gravity or vortices: how to follow a small system a
/// second time, which parts of a large one matter, and how to word a warning.
/// </summary>
internal abstract class CheckedSubject(Schedule schedule)
{
    /// <summary>The steps of the run that is checked.</summary>
    public Schedule Schedule => schedule;

    /// <summary>Whether the method takes the schedule's steps, and does not choose its own.</summary>
    public abstract bool HasFixedSteps { get; }

    /// <summary>The length below which the law is smoothed. No separation counts as smaller than this.</summary>
    public abstract double Smoothing { get; }

    /// <summary>The work of one of the run's own steps, or zero if that is not known.</summary>
    public abstract double StepCost(SystemState state);

    /// <summary>Follows a small system from time zero, until the schedule ends or the work is used up.</summary>
    public abstract SampledPath Follow(SystemState start, Schedule steps, Fineness fineness, double mostWork);

    /// <summary>The period in which two bodies turn about each other. It is infinite if they do not.</summary>
    public abstract double PeriodOf(SystemState state, int first, int second);

    /// <summary>
    /// How many steps lie between two looks for close passes; infinitely many if none are to be made.
    /// </summary>
    public abstract double StepsBetweenLooks(SystemState state);

    /// <summary>
    /// The next pass within some time whose severity is above a threshold. It names the bodies by their indices. If
    /// there is none, the severity is zero.
    /// </summary>
    public abstract Pass NextPass(SystemState state, double within, double threshold);

    /// <summary>Whether the bodies are so few that every separation counts.</summary>
    public abstract bool IsFew(SystemState state);

    /// <summary>
    /// The few bodies of a crowd whose separations count, such as a star with its planets; or null if there are none.
    /// </summary>
    /// <param name="crowd">All bodies.</param>
    /// <param name="passing">The indices of bodies that are about to have a close pass.</param>
    public abstract SystemState? LeadingBodies(SystemState crowd, int[] passing);

    /// <summary>The small, separate structures of a crowd, with the most important first.</summary>
    public abstract IEnumerable<BodyGroup> Structures(SystemState crowd);

    /// <summary>The error of the bulk of a crowd, and the work of measuring it.</summary>
    public abstract Probe ProbeBulk(SystemState crowd);

    /// <summary>
    /// Finds the likely cause of a loud error in a separation, given the two paths that have shown it.
    /// </summary>
    public abstract Finding Diagnose(Finding finding, Schedule steps, SampledPath found, SampledPath reference);

    /// <summary>The text of a warning: how large the error is, its likely cause, and the remedy.</summary>
    public abstract string Describe(Finding finding, SystemState start);

    /// <summary>The work of the whole run, or zero if that is not known.</summary>
    public virtual double RunCost(SystemState start) => schedule.Steps * StepCost(start);

    /// <summary>The period of the fastest pair of a few bodies.</summary>
    public double ShortestPeriod(SystemState state)
    {
        double shortest = double.PositiveInfinity;
        for (int second = 0; second < state.Count; second++)
        {
            for (int first = 0; first < second; first++)
            {
                double period = PeriodOf(state, first, second);
                shortest = period > 0 && period < shortest ? period : shortest;
            }
        }

        return shortest;
    }

    /// <summary>The steps for a stretch of about a given length, of which about so many states are kept.</summary>
    public Schedule StepsFor(double duration, int states)
    {
        if (!HasFixedSteps)
        {
            return new(Math.CopySign(duration / states, schedule.Dt), states) { SaveEvery = 1 };
        }

        double dt = schedule.LengthAfter(0);
        long steps = (long)Math.Clamp(Math.Round(duration / Math.Abs(dt)), 1, Schedule.MostSteps);
        return new(dt, steps) { SaveEvery = (steps + states - 1) / states };
    }
}

/// <summary>What one second computation has shown.</summary>
/// <param name="Finding">The error. Its times count from the start of the stretch.</param>
/// <param name="Cost">The work that it has taken.</param>
internal readonly record struct Probe(Finding Finding, double Cost)
{
    /// <summary>The length of the stretch that was computed.</summary>
    public double Duration { get; init; }

    /// <summary>The severity of the worst pass in that stretch.</summary>
    public double Severity { get; init; }

    /// <summary>
    /// Whether a pass in that stretch was over within a step. The error then depends on how the steps fall.
    /// </summary>
    public bool IsErratic { get; init; }
}
