namespace Motes.Ode;

/// <summary>
/// Ends a system that would not finish in any reasonable time. It looks at the system after every so many steps, and
/// estimates from their mean length how many more the run needs. It counts steps and never reads a clock, so its
/// verdict is the same on every machine.
/// </summary>
internal sealed class ProgressAudit(JacobianProbe jacobian)
{
    public const int StepsBetweenAudits = 2048;

    // A system fails only after so many bad audits in a row, so that it may pass through a hard stretch.
    private const int MostBadAudits = 8;

    // A stiff system may need the first number of further steps, which take seconds, and any other the second.
    private const double MostStiffSteps = 1e7, MostSteps = 1e10;

    // An ordinary step changes some component by several percent of its peak. In a stiff system none changes by
    // even this share, since something other than the solution's own pace sets the step.
    private const double StiffChange = 1e-3;

    // That something is a quick decay if the step is at least this share of the decay's time. Otherwise it is a quick
    // forcing, which no other kind of method could follow in fewer steps.
    private const double StiffShare = 0.02;

    // With a stop function, t_end is often only a distant limit. The run is then taken to last this many times as long
    // as it has so far.
    private const double HorizonWithStop = 10;

    // A step has collapsed if it is within this factor of the shortest. That happens near a singularity, and on a jump
    // that holds the state, as dry friction does.
    private const double CollapseFactor = 1e4;

    // An audit is not bad if the mean step is this many times the longest so far. A component that starts from zero as
    // a high power of the time needs very short steps at first, but they grow steadily.
    private const double PromisingGrowth = 1.5;

    private double lastElapsed, longestMeanStep;
    private int badAudits;

    public void Reset()
    {
        lastElapsed = 0;
        longestMeanStep = 0;
        badAudits = 0;
    }

    public FailureCause Judge(SystemState state)
    {
        OdeFields fields = state.Fields;
        double elapsed = state[fields.Elapsed];
        double meanStep = (elapsed - lastElapsed) / StepsBetweenAudits;
        lastElapsed = elapsed;
        double remaining = state[fields.Span] - elapsed;
        double shortest = Math.Max(StepInterval.LeastShare * elapsed, state[fields.LeastFirstStep]);
        bool hasCollapsed = meanStep < CollapseFactor * shortest;
        if (fields.Shape.HasStop && !hasCollapsed)
        {
            remaining = Math.Min(remaining, HorizonWithStop * elapsed);
        }

        bool isSpeedingUp = meanStep > PromisingGrowth * longestMeanStep;
        longestMeanStep = Math.Max(longestMeanStep, meanStep);
        double stepsNeeded = remaining / meanStep;
        FailureCause cause = stepsNeeded <= MostStiffSteps || isSpeedingUp ? FailureCause.None
            : hasCollapsed ? FailureCause.Singular
            : IsStiff(state, meanStep) ? FailureCause.Stiff
            : stepsNeeded > MostSteps ? FailureCause.TooManySteps
            : FailureCause.None;
        badAudits = cause == FailureCause.None ? 0 : badAudits + 1;
        return badAudits >= MostBadAudits ? cause : FailureCause.None;
    }

    /// <summary>
    /// A rate that is NaN, as at the edge of the equations' domain, does not speak against stiffness.
    /// </summary>
    private bool IsStiff(SystemState state, double meanStep) =>
        HardlyChanges(state) && !(jacobian.FastestRate(state) * meanStep < StiffShare);

    private static bool HardlyChanges(SystemState state)
    {
        OdeFields fields = state.Fields;
        for (int i = 0; i < fields.Shape.ComponentCount; i++)
        {
            double change = state[fields.State[i]] - state[fields.Coefficients(0)[i]];
            if (Math.Abs(change) > StiffChange * state[fields.Peaks[i]])
            {
                return false;
            }
        }

        return true;
    }
}
