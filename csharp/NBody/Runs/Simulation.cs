using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// One N-body run. It checks the input, and follows the bodies through the schedule into the caller's arrays. That
/// takes one <see cref="RunSegment"/>, and one more after each merger.
/// </summary>
internal sealed unsafe class Simulation(RunSettings settings, Snapshots kept)
{
    // The checks of accuracy cost a few sums of the forces, which is too much between the frequent mergers of a crowd.
    // So a segment is checked only if it has at most so many bodies, or if the one before lasted at least so many
    // steps.
    private const int MostBodiesAlwaysAudited = 256, FewestStepsToAudit = 64;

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
            if (collisions is { } given && bodies.Count > 1 && settings.Schedule.Steps > 0)
            {
                FollowWithRadii(workspace, new(workspace.Arena, bodies, given, kept.Checkpoint));
            }
            else
            {
                RunSegment wholeRun = new(workspace, settings, kept, bodies, mergers: null);
                workspace.Warn(wholeRun.Follow(carried: null, isAudited: true));
            }
        });
    }

    private void CopyState(BodyArrays bodies, long offset)
    {
        int length = 3 * bodies.Count;
        new Span<double>(bodies.Positions, length).CopyTo(new(kept.Positions + offset, length));
        new Span<double>(bodies.Velocities, length).CopyTo(new(kept.Velocities + offset, length));
    }

    private void FollowWithRadii(Workspace workspace, Mergers mergers)
    {
        double firstTime = mergers.Time;
        try
        {
            workspace.Warn(FollowSegments(workspace, mergers));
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

    /// <summary>Returns the first warning of any segment.</summary>
    private string? FollowSegments(Workspace workspace, Mergers mergers)
    {
        string? warning = null;
        double[]? carried = null;
        bool isAudited = true, mayOverlap = !mergers.IsResumed;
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
                    string? lastWarning = segment.Follow(carried, isAudited);
                    return warning ?? lastWarning;
                }
                catch (ContactException contact)
                {
                    // A cancellation must wait until the collision has been recorded whole.
                    workspace.Meter.IsHeld = true;
                    time = contact.Time;
                    touches = segment.InGivenOrder(contact.Touches);
                    carried = contact.Numbers;
                    warning ??= segment.WarningAt(time);
                    isAudited = DeservesAudit(mergers, time);
                }
            }

            if (mergers.Stops)
            {
                mergers.RecordStop(touches[0], *kept.Count);
                segment.KeepLastState(time);
                return warning;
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

    private bool DeservesAudit(Mergers mergers, double endOfSegment) =>
        mergers.Bodies.Count <= MostBodiesAlwaysAudited ||
        Math.Abs((endOfSegment - mergers.Time) / settings.Schedule.Dt) >= FewestStepsToAudit;
}
