using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// Follows bodies through a schedule, into the caller's buffers: one <see cref="Leg"/>, or one for each merger.
/// </summary>
internal sealed unsafe record Simulation(
    GravitySettings Gravity, Schedule Schedule, BodyIntegrator Integrator, Snapshots Kept)
{
    /// <summary>Of a state that is kept.</summary>
    public long RowsLength { get; private set; }

    public void Run(BodyArrays bodies, CollisionArrays? collisions, ComputeOptions options)
    {
        *Kept.Count = 0;
        Gravity.Validate();
        Schedule.Validate();
        bodies.Validate();
        Integrator.Validate(Gravity, bodies, options);
        for (int body = 0; body < bodies.Count && collisions is { } given; body++)
        {
            if (!(given.Radii[body] is >= 0 and <= double.MaxValue))
            {
                Require.NonNegative(given.Radii[body], $"radii[{body}]");
            }
        }

        RowsLength = 3L * bodies.Count;
        Workspace.Run(options, Schedule.Steps, workspace =>
        {
            new Span<double>(bodies.Positions, (int)RowsLength).CopyTo(new(Kept.Positions, (int)RowsLength));
            new Span<double>(bodies.Velocities, (int)RowsLength).CopyTo(new(Kept.Velocities, (int)RowsLength));
            Kept.Add(0);
            workspace.Warn(collisions is { } given && bodies.Count > 1 && Schedule.Steps > 0
                ? Collide(workspace, new(workspace.Arena, bodies, given, Kept.Checkpoint))
                : new Leg(workspace, this, bodies, null).Follow(null));
        });
    }

    /// <summary>Returns the first warning.</summary>
    private string? Collide(Workspace workspace, Mergers mergers)
    {
        string? warning = null;
        double[]? carried = null;
        for (bool isAudited = true, isAtStart = !mergers.IsResumed; ;)
        {
            using Workspace nested = workspace.Nested();
            Leg leg = new(nested, this, mergers.Bodies, mergers) { IsAudited = isAudited };
            try
            {
                leg.StopAtOverlaps(isAtStart);
                isAtStart = false;
                string? last = leg.Follow(carried);
                return warning ?? last;
            }
            catch (ContactException contact)
            {
                workspace.Meter.IsHeld = true;
                warning ??= isAtStart ? null : leg.WarningAt(contact.Time);
                List<Touch> touches = [.. contact.Touches.Select(leg.Numbered)];
                if (mergers.Stops)
                {
                    (double when, int first, int second) = touches[0];
                    mergers.Record(when, Math.Min(first, second), Math.Max(first, second), *Kept.Count);
                    leg.KeepIfNew(contact.Time);
                    return warning;
                }

                // An audit costs a few forces, which is too much between the mergers of a crowd.
                isAudited = isAtStart || mergers.Bodies.Count <= 256 ||
                    Math.Abs((contact.Time - mergers.Time) / Schedule.Dt) >= 64;
                if (!isAtStart)
                {
                    leg.Write(contact.Time, mergers.Bodies.Positions, mergers.Bodies.Velocities);
                    carried = contact.Numbers;
                }

                mergers.Merge(contact.Time, touches, *Kept.Count);
                workspace.Meter.IsHeld = false;
            }
        }
    }
}
