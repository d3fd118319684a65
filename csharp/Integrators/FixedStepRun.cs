using Motes.Compute;

namespace Motes.Integrators;

/// <summary>What a run in time needs of its subject.</summary>
internal interface IRunLog
{
    /// <summary>Appends the present state to those kept.</summary>
    void Keep(double time);

    /// <summary>Throws a <see cref="StepException"/> if a state that is finite must still not be kept.</summary>
    void Check()
    {
    }

    /// <summary>Why a step from the present state fails.</summary>
    string Diagnose();
}

/// <summary>A step could not be taken, for the reason that the message gives.</summary>
internal sealed class StepException(string cause) : Exception(cause)
{
    public const string Overflow = "the state overflows; choose other units, or a smaller dt";
}

/// <summary>Takes a stepper through a schedule, and finds the step at which a run fails.</summary>
/// <param name="workspace">Where the state is.</param>
/// <param name="stepper">Holds the state at time zero, which the log has kept.</param>
/// <param name="schedule">The steps.</param>
/// <param name="log">Keeps the later states.</param>
internal sealed class FixedStepRun(Workspace workspace, Stepper stepper, Schedule schedule, IRunLog log)
{
    private readonly DeviceArray[] sound = [.. stepper.State.Select(part => workspace.NewArray(part.Length))];
    private string? cause;

    /// <param name="burst">How many steps are taken between two looks at the state.</param>
    /// <param name="workPerStep">What is added to the progress, beside what the rate itself adds.</param>
    public void Run(int burst, double workPerStep)
    {
        if (schedule.Steps > 0)
        {
            stepper.Begin();
        }

        long taken = 0;
        for (long snapshot = 1; snapshot < schedule.Snapshots; snapshot++)
        {
            for (long wanted = schedule.StepOf(snapshot); taken < wanted;)
            {
                // The last step may be shorter, so it is taken alone.
                int steps = (int)Math.Clamp(Math.Min(wanted, schedule.Steps - 1) - taken, 1, burst);
                if (TryAdvance(schedule.LengthAfter(taken), steps))
                {
                    taken += steps;
                    workspace.Meter.Add(steps * workPerStep);
                }
                else if (steps > 1)
                {
                    burst = 1;
                    stepper.Begin();
                }
                else
                {
                    if (taken > schedule.StepOf(snapshot - 1))
                    {
                        log.Keep(schedule.TimeAt(taken));
                    }

                    throw new SimulationException(taken + 1, schedule.TimeAt(taken), cause ?? log.Diagnose());
                }
            }

            log.Keep(schedule.TimeAt(taken));
        }
    }

    private static void Copy(DeviceArray[] source, DeviceArray[] target)
    {
        for (int part = 0; part < source.Length; part++)
        {
            target[part].CopyFrom(source[part]);
        }
    }

    /// <summary>Leaves the state as it was if the steps fail.</summary>
    private bool TryAdvance(double dt, int steps)
    {
        Copy(stepper.State, sound);
        try
        {
            stepper.Advance(dt, steps);
            if (Array.TrueForAll(stepper.State, part => double.IsFinite(part.Largest())))
            {
                log.Check();
                return true;
            }
        }
        catch (StepException error)
        {
            cause = error.Message;
        }

        Copy(sound, stepper.State);
        return false;
    }
}
