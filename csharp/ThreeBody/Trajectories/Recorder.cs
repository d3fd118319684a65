using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>Turns shapes back into the caller's coordinates and appends them to the snapshots.</summary>
internal sealed unsafe class Recorder
{
    private readonly Snapshots snapshots;
    private readonly Frame frame;
    private readonly double[] start;
    private readonly double dt;
    private readonly Vec3<Scalar64> centreVelocity;

    /// <summary>Records the state at time zero.</summary>
    public Recorder(Snapshots snapshots, Frame frame, double[] start, double dt)
    {
        (this.snapshots, this.frame, this.start, this.dt) = (snapshots, frame, start, dt);
        for (int body = 0; body < 3; body++)
        {
            centreVelocity += frame.MassShare(body) * Frame.Read(start, Axis.Vx1, body);
        }

        start.AsSpan((int)Axis.X1, 9).CopyTo(new(snapshots.Positions, 9));
        start.AsSpan((int)Axis.Vx1, 9).CopyTo(new(snapshots.Velocities, 9));
        snapshots.Times[0] = 0;
        *snapshots.Count = 1;
    }

    public long Count => *snapshots.Count;

    public double LastTime => snapshots.Times[Count - 1];

    /// <summary>Appends a state, whose velocity is per step, unless it is not finite.</summary>
    public bool TryAdd(double time, in Shape<Scalar64> position, in Shape<Scalar64> velocity)
    {
        Span<Vec3<Scalar64>> p = new((Vec3<Scalar64>*)snapshots.Positions + (3 * Count), 3);
        Span<Vec3<Scalar64>> v = new((Vec3<Scalar64>*)snapshots.Velocities + (3 * Count), 3);
        Convert(time, position, velocity, p, v);
        Vec3<Scalar64> zeroIfFinite = default;
        for (int body = 0; body < 3; body++)
        {
            zeroIfFinite += p[body] - p[body] + (v[body] - v[body]);
        }

        if (zeroIfFinite.LengthSquared.Value != 0)
        {
            return false;
        }

        snapshots.Add(time);
        return true;
    }

    /// <summary>Writes each body's position and velocity in the caller's coordinates.</summary>
    public void Convert(
        double time, in Shape<Scalar64> position, in Shape<Scalar64> velocity, Span<Vec3<Scalar64>> positions,
        Span<Vec3<Scalar64>> velocities)
    {
        for (int body = 0; body < 3; body++)
        {
            positions[body] = Frame.Read(start, Axis.X1, body) + (time * centreVelocity)
                + Change(body, position, frame.Position, frame.Unit);
            velocities[body] =
                Frame.Read(start, Axis.Vx1, body) + Change(body, velocity, frame.Velocity, frame.Unit / dt);
        }
    }

    private Vec3<Scalar64> Change(int body, in Shape<Scalar64> now, in Shape<Scalar64> then, double unit)
    {
        (double a, double b) = frame.Weights(body);
        return (a * unit * (now.A - then.A)) + (b * unit * (now.B - then.B));
    }
}
