using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// One N-body run. It checks the input, and follows the bodies through the schedule into the caller's arrays. That
/// takes one <see cref="RunSegment"/>, and one more after each merger.
/// </summary>
internal sealed unsafe class Simulation(RunSettings settings, Snapshots kept)
{
    private BodyCheck? check;

    /// <summary>What looks at a run that is itself a second computation of the check of accuracy.</summary>
    public StateObserver? Observer { get; init; }

    /// <param name="bodies">The bodies at time zero.</param>
    /// <param name="collisions">The bodies' radii and the arrays for their collisions; null for points.</param>
    /// <param name="options">The device and the threads.</param>
    public void Run(BodyArrays bodies, CollisionArrays? collisions, ComputeOptions options)
    {
        *kept.Count = 0;
        settings.Validate(bodies, options);
        collisions?.Validate(bodies.Count);
        Workspace.Run(options, settings.Schedule.Steps, workspace =>
        {
            CopyState(bodies, offset: 0);
            kept.Add(time: 0);
            bool bodiesMeet = bodies.Count > 1 && settings.Schedule.Steps > 0;
            check = options.Check && bodiesMeet ? new(workspace, settings, bodies, collisions, kept.Checkpoint) : null;
            double energyChange;
            if (collisions is { } given && bodiesMeet)
            {
                energyChange = FollowWithRadii(workspace, new(workspace.Arena, bodies, given, kept.Checkpoint));
            }
            else
            {
                RunSegment wholeRun = new(workspace, settings, kept, bodies, mergers: null);
                Follow(wholeRun, carried: null);
                energyChange = wholeRun.EnergyChange(kept.LastTime);
            }

            check?.Finish(energyChange, kept, options);
            if (options.Check && !bodiesMeet)
            {
                options.ReportError(0, warning: null);
            }
        });
    }

    private void CopyState(BodyArrays bodies, long offset)
    {
        int length = 3 * bodies.Count;
        new Span<double>(bodies.Positions, length).CopyTo(new(kept.Positions + offset, length));
        new Span<double>(bodies.Velocities, length).CopyTo(new(kept.Velocities + offset, length));
    }

    private double FollowWithRadii(Workspace workspace, Mergers mergers)
    {
        double firstTime = mergers.Time;
        try
        {
            return FollowSegments(workspace, mergers);
        }
        catch (OperationCanceledException)
        {
            // An integrator keeps its own last state. But the cancellation may have come while the next one was being
            // set up, and the state just after the merger is then the last.
            if (mergers.Time != firstTime && Math.Abs(mergers.Time) > Math.Abs(kept.LastTime))
            {
                KeepStateAfterMerger(mergers);
            }

            throw;
        }
    }

    private void KeepStateAfterMerger(Mergers mergers)
    {
        long offset = 3L * mergers.CountAtStart * *kept.Count;
        CopyState(mergers.Bodies, offset);
        mergers.SpreadToAllBodies(kept.Positions + offset);
        mergers.SpreadToAllBodies(kept.Velocities + offset);
        kept.Add(mergers.Time);
    }

    /// <summary>Returns the relative change of the energy in the last segment.</summary>
    private double FollowSegments(Workspace workspace, Mergers mergers)
    {
        double[]? carried = null;
        bool mayOverlap = !mergers.IsResumed;
        while (true)
        {
            // A segment's memory is freed before the next one is made.
            using Workspace nested = workspace.Nested();
            RunSegment segment = new(nested, settings, kept, mergers.Bodies, mergers);
            List<Touch> touches = mayOverlap ? segment.FindOverlaps() : [];
            double time = 0;
            if (touches.Count == 0)
            {
                mayOverlap = false;
                try
                {
                    Follow(segment, carried);
                    return segment.EnergyChange(kept.LastTime);
                }
                catch (ContactException contact)
                {
                    // A cancellation must wait until the collision has been recorded whole.
                    workspace.Meter.IsHeld = true;
                    time = contact.Time;
                    touches = segment.InGivenOrder(contact.Touches);
                    carried = contact.Numbers;
                    check?.EndSegment(segment.EnergyChange(time), mergers.Bodies.Count, time - mergers.Time);
                }
            }

            if (mergers.Stops)
            {
                mergers.RecordStop(touches[0], *kept.Count);
                segment.KeepLastState(time);
                workspace.Meter.IsHeld = false;
                return 0;
            }

            // Bodies that overlap at time zero have not moved, so their state is still the one that the segment was
            // given.
            if (!mayOverlap)
            {
                segment.WriteState(time, mergers.Bodies);
            }

            mergers.Merge(time, touches, *kept.Count);
            workspace.Meter.IsHeld = false;
        }
    }

    private void Follow(RunSegment segment, double[]? carried) =>
        segment.Follow(carried, check?.Probes ?? Observer, check?.AuditsEnergy ?? false);
}
