using Motes.Compute;
using Motes.Lanes;

namespace Motes.Integrators;

/// <summary>
/// The adaptive method over whole arrays. It chooses the length of each <see cref="BulirschStoerStep"/> from the error
/// of the last, and shortens a step so that it ends on the next time that is kept, or just before two bodies touch.
/// </summary>
internal sealed class BulirschStoerRun : TimeLoop
{
    // A step this much shorter than the longest so far cannot be told from a collision.
    private const double Collapse = 1e-14;

    // A step that has a touch is tried again, and then ends short of the touch by this share of its length. So the gap
    // shrinks 64 times from step to step, until it counts as closed. Rounding can put the touch inside the shorter step
    // again, so the share doubles with each further try, up to a half. From then on every try halves the step, and a
    // step too short to move any body has no touch. That bounds the tries at about sixty.
    private const double FirstBackOff = 1.0 / 64, MostBackOff = 0.5;

    private readonly DoubleDouble positions, velocities;
    private readonly BulirschStoerStep step;

    // These are the length of the step to try next, and of the longest step so far.
    private double nextLength, longest;

    // The time up to the next state kept is the sum of these two, so that tiny steps are not rounded away. Both are
    // zero just after a state is kept.
    private double timeLeft, timeLeftError;

    public BulirschStoerRun(
        Workspace workspace, Schedule schedule, IStateRecorder recorder, DoubleDouble positions,
        DoubleDouble velocities, IAdaptiveForce force, double firstLength)
        : base(workspace, schedule, recorder)
    {
        this.positions = positions;
        this.velocities = velocities;
        step = new(workspace, positions, velocities, force);
        nextLength = firstLength;
    }

    protected override DeviceArray[] State => [positions.High, velocities.High, positions.Low, velocities.Low];

    protected override double[] Numbers => [nextLength, longest, timeLeft, timeLeftError];

    protected override double? UnkeptTime => timeLeft > 0 && timeLeft < Interval ? Time : null;

    private double LastKept => Schedule.TimeAt(Schedule.StepOf(Snapshot - 1));

    /// <summary>The time from the last state kept to the next.</summary>
    private double Interval => Math.Abs(Schedule.TimeAt(Wanted) - LastKept);

    private double Time => Schedule.TimeAt(Wanted) - Math.CopySign(timeLeft + timeLeftError, Schedule.Dt);

    protected override void Begin(ReadOnlySpan<double> numbers)
    {
        if (numbers.IsEmpty)
        {
            return;
        }

        nextLength = numbers[0];
        longest = numbers[1];
        timeLeft = numbers[2];
        timeLeftError = numbers[3];
        if (!IsCarried)
        {
            Workspace.Meter.Add(timeLeft > 0 ? Time / Schedule.Dt : Schedule.StepOf(Snapshot - 1));
        }
    }

    protected override bool Advance()
    {
        if (!(timeLeft > 0))
        {
            timeLeft = Interval;
            timeLeftError = 0;
        }

        bool lands = nextLength >= timeLeft + timeLeftError;
        double wanted = lands ? timeLeft + timeLeftError : nextLength;
        (double length, double error) = TryUpToContact(wanted, mayStopEarly: lands);
        Observer?.Count(BulirschStoerStep.MostEvaluations);
        bool isAccurate = error <= 1, isCut = length < wanted;

        // A cancellation can arrive here. Nothing has changed so far, and from here on everything must.
        Workspace.Meter.Add(isAccurate ? length / Math.Abs(Schedule.Dt) : 0);

        // A step that was shortened on purpose says nothing of how long the next can be.
        if (!(isAccurate && (lands || isCut)))
        {
            Scalar64 excess = Math.Pow(error, 1.0 / BulirschStoerStep.ErrorOrder);
            nextLength = length * Richardson.StepFactor(excess).Value;
        }

        if (isAccurate)
        {
            TakeStep(length, lands && !isCut);
        }

        bool canGoOn = nextLength > Collapse * longest && nextLength > 0 && (isAccurate || step.HasFiniteStart);
        if (timeLeft > 0 && !canGoOn)
        {
            double time = Time;
            KeepUnkept();
            throw new SimulationException((long)(time / Schedule.Dt) + 1, time, Recorder.Diagnose());
        }

        return !(timeLeft > 0);
    }

    /// <summary>Tries a step, and then shorter ones for as long as they are accurate and may hold a touch.</summary>
    private (double Length, double Error) TryUpToContact(double length, bool mayStopEarly)
    {
        double error = step.Try(Time, Math.CopySign(length, Schedule.Dt), mayStopEarly);
        double backOff = FirstBackOff;
        while (error <= 1 && ShareBeforeContact(length, backOff) is < 1 and double share)
        {
            length *= share;
            backOff = Math.Min(2 * backOff, MostBackOff);
            error = step.Try(Time, Math.CopySign(length, Schedule.Dt), mayStopEarly: true);
        }

        return (length, error);
    }

    /// <summary>
    /// How much of the step that was tried to try next. Steps close in on a touch until one starts at it, which ends
    /// the loop with a <see cref="ContactException"/>.
    /// </summary>
    private double ShareBeforeContact(double length, double backOff)
    {
        if (Watch is null)
        {
            return 1;
        }

        List<Touch> touches =
            Watch.Scan([positions.High, velocities.High], step.EndState(), Math.CopySign(length, Schedule.Dt));
        if (touches is [{ When: < Collapse }, ..])
        {
            double time = timeLeft < Interval || timeLeftError != 0 ? Time : LastKept;
            throw new ContactException(time, [touches[0] with { When = time }], Numbers);
        }

        double share = touches.Count > 0 ? touches[0].When * (1 - backOff) : 1;
        return Watch.IsDoubtful ? Math.Min(share, 0.5) : share;
    }

    private void TakeStep(double length, bool lands)
    {
        Workspace.Meter.IsHeld = true;
        step.Take();
        Workspace.Meter.IsHeld = false;
        double rest = timeLeft - length;
        timeLeftError += timeLeft - rest - length;
        timeLeft = lands ? 0 : rest;
        longest = Math.Max(longest, length);
    }
}
