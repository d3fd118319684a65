using Motes.Compute;

namespace Motes.Integrators;

/// <summary>Takes a stepper through a schedule, and finds the step at which a run fails.</summary>
/// <param name="workspace">Where the state is.</param>
/// <param name="stepper">Holds the state at time zero.</param>
/// <param name="schedule">The steps.</param>
/// <param name="recorder">Keeps the states.</param>
/// <param name="stepsPerCheck">How many steps are taken between two looks at the state.</param>
/// <param name="workPerStep">What is added to the progress, beside what the rate itself adds.</param>
internal sealed class FixedStepRun(
    Workspace workspace, Stepper stepper, Schedule schedule, IStateRecorder recorder, int stepsPerCheck,
    double workPerStep)
    : TimeLoop(workspace, schedule, recorder)
{
    private readonly DeviceArray[] lastFinite = [.. stepper.State.Select(part => workspace.NewArray(part.Length))];
    private string? cause;
    private long taken;
    private bool isMidStep;

    protected override DeviceArray[] State => stepper.State;

    protected override double[] Numbers => [taken];

    protected override double? UnkeptTime => taken > Schedule.StepOf(Snapshot - 1) ? Time : null;

    private double Time => Schedule.TimeAt(taken);

    private double StepOfNextLook => Math.Ceiling((Observer?.NextLook ?? double.MaxValue) / Math.Abs(Schedule.Dt));

    protected override void Begin(ReadOnlySpan<double> numbers)
    {
        taken = numbers.IsEmpty ? 0 : StepsResumed(numbers[0]);
        if (!numbers.IsEmpty && !IsCarried)
        {
            stepper.UnpackFromCheckpoint();
        }

        if (taken < Schedule.Steps)
        {
            stepper.Begin(Time);
        }
    }

    protected override bool Advance()
    {
        long wanted = Wanted;
        if (taken == wanted)
        {
            return true;
        }

        // The last step may be shorter, so it is taken alone.
        double stop = Math.Min(Math.Min(wanted, Schedule.Steps - 1), StepOfNextLook);
        int steps = (int)Math.Clamp(stop - taken, 1, Watch is null ? stepsPerCheck : 1);
        if (TryAdvance(Schedule.LengthAfter(taken), steps))
        {
            if (Observer?.WantsEarlierLook() == true)
            {
                Copy(lastFinite, State);
                stepper.Begin(Time);
                return false;
            }

            Observer?.Count((double)steps * stepper.Stages);
            taken += steps;
            Workspace.Meter.Add(steps * workPerStep);
            return taken == wanted;
        }

        RollBack();
        if (steps == 1)
        {
            KeepUnkept();
            throw new SimulationException(taken + 1, Time, cause ?? Recorder.Diagnose());
        }

        stepsPerCheck = 1;
        stepper.Begin(Time);
        return false;
    }

    protected override void RollBack()
    {
        if (isMidStep)
        {
            Copy(lastFinite, State);
            isMidStep = false;
        }
    }

    private static void Copy(DeviceArray[] source, DeviceArray[] target)
    {
        for (int part = 0; part < source.Length; part++)
        {
            target[part].CopyFrom(source[part]);
        }
    }

    private ContactException Contact(List<Touch> touches, double dt, bool stops)
    {
        RollBack();
        double start = Time, part = stops ? touches[0].When * dt : 0;
        if (part != 0)
        {
            Workspace.Meter.IsHeld = true;
            stepper.Begin(Time);
            stepper.Advance(Time, part, 1);
        }

        List<Touch> timed = [.. touches.Select(touch => touch with { When = start + (touch.When * dt) })];
        return new(start + part, timed, Numbers);
    }

    private bool TryAdvance(double dt, int steps)
    {
        Copy(State, lastFinite);
        isMidStep = true;
        try
        {
            stepper.Advance(Time, dt, steps);
            if (Watch?.Scan(lastFinite, [State[0]], dt) is [_, ..] touches)
            {
                throw Contact(touches, dt, Watch.Stops);
            }

            if (Array.TrueForAll(State, part => double.IsFinite(part.MaxAbs())))
            {
                Recorder.Check();
                isMidStep = false;
            }
        }
        catch (StepException error)
        {
            cause = error.Message;
        }

        return !isMidStep;
    }
}
