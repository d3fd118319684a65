using Motes.Expressions;
using Motes.Lanes;

namespace Motes.Ode;

/// <summary>
/// Names the fields of one system's store. Time is counted from the system's start, in the direction of its run, so the
/// elapsed time and every step are positive. A truth value is 1 or 0.
/// </summary>
internal sealed class OdeFields
{
    /// <summary>Lays out the fields up to <see cref="Kept"/>. <see cref="Complete"/> adds the rest.</summary>
    /// <param name="shape">The sizes of the system.</param>
    /// <param name="degree">The degree of the polynomial that gives the state within a step.</param>
    public OdeFields(OdeShape shape, int degree)
    {
        Shape = shape;
        Degree = degree;
        Pause = Layout.Number();
        Failure = Layout.Number();
        StopSide = Layout.Number();
        Elapsed = Layout.Number();
        Span = Layout.Number();
        StartTime = Layout.Number();
        Direction = Layout.Number();
        LeastFirstStep = Layout.Number();
        NextOutput = Layout.Number();
        StepsToAudit = Layout.Number();
        IsKeptStale = Layout.Number();
        LongestStep = Layout.Number();
        WasRejected = Layout.Number();
        StepStart = Layout.Number();
        TimeUnit = Layout.Number();
        State = Layout.Numbers(Shape.StateCount);
        Parameters = Layout.Numbers(Shape.ParameterCount);
        Peaks = Layout.Numbers(Shape.ComponentCount);
        TrustedRates = Layout.Numbers(Shape.ComponentCount);
    }

    /// <summary>An integrator takes its scratch from this.</summary>
    public StoreLayout Layout { get; } = new();

    public OdeShape Shape { get; }

    public int Degree { get; }

    /// <summary>This is not zero if the host must look at the system before its next step.</summary>
    public NumberField Pause { get; }

    /// <summary>The <see cref="FailureCause"/> that the last step has met.</summary>
    public NumberField Failure { get; }

    /// <summary>If the stop function has reached zero in the last step, its sign before that. Otherwise zero.</summary>
    public NumberField StopSide { get; }

    public NumberField Elapsed { get; }

    /// <summary>The elapsed time at which the run ends.</summary>
    public NumberField Span { get; }

    public NumberField StartTime { get; }

    /// <summary>This is 1 for a run forwards in time, and −1 for one backwards.</summary>
    public NumberField Direction { get; }

    /// <summary>The shortest step near the start, where the rounding of the elapsed time sets no limit.</summary>
    public NumberField LeastFirstStep { get; }

    /// <summary>The elapsed time at which the state is next to be kept, or infinity.</summary>
    public NumberField NextOutput { get; }

    /// <summary>Counts down the attempted steps until the host next judges the progress.</summary>
    public NumberField StepsToAudit { get; }

    /// <summary>Whether the host has written the state, so that <see cref="Kept"/> is out of date.</summary>
    public NumberField IsKeptStale { get; }

    /// <summary>The next step is no longer than this. It is infinite at first.</summary>
    public NumberField LongestStep { get; }

    public NumberField WasRejected { get; }

    /// <summary>The elapsed time at the start of the last step.</summary>
    public NumberField StepStart { get; }

    /// <summary>The elapsed time in which the variable of the <see cref="Polynomial"/> grows by 1.</summary>
    public NumberField TimeUnit { get; }

    public NumberList State { get; }

    public NumberList Parameters { get; }

    /// <summary>The largest magnitude that each component has had.</summary>
    public NumberList Peaks { get; }

    /// <summary>
    /// The largest magnitude that each component's rate has had in ordinary steps, while it was far above its rounding
    /// error. It is zero if there has been no such step since the last jump.
    /// </summary>
    public NumberList TrustedRates { get; }

    /// <summary>What the integrator has computed at the present state, and keeps for the next step.</summary>
    public NumberList Kept { get; private set; }

    /// <summary>The state within the last step, as a polynomial in the time since that step's start.</summary>
    public NumberList Polynomial { get; private set; }

    /// <summary>Lays out the rest of the state, once the integrator knows how many numbers it keeps.</summary>
    public void Complete(int keptCount)
    {
        Kept = Layout.Numbers(keptCount);
        Polynomial = Layout.Numbers((Degree + 1) * Shape.StateCount);
    }

    /// <summary>The coefficients of one power. Those of the power zero are the state at the step's start.</summary>
    public NumberList Coefficients(int power) => new(Polynomial.First + (power * Shape.StateCount));

    /// <summary>The host sees the whole polynomial only if it has a use for it, since copying takes time.</summary>
    public int ReportLength(bool hasDenseOutput) => Coefficients(hasDenseOutput ? Degree + 1 : 1).First;

    /// <summary>The user's t, for an elapsed time.</summary>
    public Term TimeAt(Routine routine, Term elapsed) =>
        Term.MultiplyAdd(routine[Direction], elapsed, routine[StartTime]);
}

/// <summary>Why a system has failed. The numbers and their meanings are in motes.h.</summary>
internal enum FailureCause
{
    None,
    NotFinite,
    Singular,
    Stiff,
    TooManySteps,
}
