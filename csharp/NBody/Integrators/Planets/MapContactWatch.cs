using Motes.Compute;
using Motes.Integrators;

namespace Motes.NBody;

/// <summary>
/// Finds where bodies touch within a step of the Wisdom-Holman map. Such a step is too long for one cubic to follow an
/// orbit. So this takes the step again on a copy, and gives its two drifts to the <see cref="ContactSearch"/> in
/// pieces.
/// </summary>
internal sealed unsafe class MapContactWatch(Workspace workspace, WisdomHolmanStepper stepper, MovingBodies bodies)
    : IContactWatch
{
    // In one piece no body covers more than one part in this many of its distance from the star, so a cubic follows it.
    private const double DistanceOverWay = 5;

    // A piece is at least this share of the step, so that a body that falls right through the star gets past it.
    private const double ShortestPiece = 1e-12;

    private readonly ContactSearch contacts = bodies.Contacts!;
    private readonly Particles particles = bodies.Particles;
    private readonly MapState copy = MapState.New(workspace, bodies.Particles);

    // These are the inertial positions and velocities at the two ends of a piece.
    private readonly DeviceArray[] pieceStart = NewPair(workspace, bodies), pieceEnd = NewPair(workspace, bodies);

    public bool Stops => contacts.Stops;

    public bool IsDoubtful => false;

    /// <summary>
    /// Here <paramref name="before"/> is the stepper's own state, and <paramref name="after"/> is unused.
    /// </summary>
    public List<Touch> Scan(DeviceArray[] before, DeviceArray[] after, double dt)
    {
        // The stepper's state is half a usual step behind the start of this one.
        double start = stepper.LastStart, lag = stepper.UsualDt / 2;
        copy.CopyFrom(new(before[0], before[1]));
        stepper.Operators.Apply(copy, start - lag, [new(Drift: lag, Kick: 0)]);
        List<Touch> touches = ScanDrift(start, dt, fromShare: 0, toShare: 0.5);
        if (touches.Count == 0)
        {
            stepper.Operators.Apply(copy, start + (dt / 2), [new(Drift: 0, Kick: dt)]);
            touches = ScanDrift(start, dt, fromShare: 0.5, toShare: 1);
        }

        stepper.UsesCorrector &= touches.Count == 0;
        return touches;
    }

    private static DeviceArray[] NewPair(Workspace workspace, MovingBodies bodies) =>
        [workspace.NewArray(bodies.Positions.Length), workspace.NewArray(bodies.Positions.Length)];

    /// <summary>Returns the touches of the first piece that has any, with their times as shares of the step.</summary>
    private List<Touch> ScanDrift(double start, double dt, double fromShare, double toShare)
    {
        double share = fromShare;
        while (share < toShare)
        {
            // The centre of mass is put where it was at the start, so that its long way does not round the positions.
            stepper.System.ToInertial(copy, bodies.StartTime, pieceStart[0], pieceStart[1]);
            double nextShare = Math.Min(share + LongestPiece(dt), toShare);
            double piece = (nextShare - share) * dt;
            stepper.Operators.Apply(copy, start + (share * dt), [new(Drift: piece, Kick: 0)]);
            stepper.System.ToInertial(copy, bodies.StartTime + piece, pieceEnd[0], pieceEnd[1]);
            List<Touch> touches = contacts.Scan(pieceStart, pieceEnd, piece);
            if (touches.Count > 0)
            {
                return touches.ConvertAll(touch => touch with { When = share + ((nextShare - share) * touch.When) });
            }

            share = nextShare;
        }

        return [];
    }

    /// <summary>The length of the next piece, as a share of the step.</summary>
    private double LongestPiece(double dt)
    {
        VectorPlanes positions = new(pieceStart[0].Data, particles.Stride);
        VectorPlanes velocities = new(pieceStart[1].Data, particles.Stride);
        double fewestSteps2 = DistanceOverWay * DistanceOverWay;
        for (int slot = 1; slot < particles.Count; slot++)
        {
            // This is how many steps the body needs to cover its distance, with the speed that it gains by falling.
            double distance2 = (positions[slot] - positions[0]).LengthSquared.Value;
            double speed2 = (velocities[slot] - velocities[0]).LengthSquared.Value;
            double steps2 = distance2 / ((speed2 + (stepper.System.StarMass / Math.Sqrt(distance2))) * dt * dt);
            fewestSteps2 = steps2 < fewestSteps2 ? steps2 : fewestSteps2;
        }

        return Math.Max(Math.Sqrt(fewestSteps2) / DistanceOverWay, ShortestPiece);
    }
}
