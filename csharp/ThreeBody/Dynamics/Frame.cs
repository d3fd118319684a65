using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>
/// A system in the kernels' terms: positions relative to one of the bodies, time in steps, and length in a power
/// of two near the system's size, so that no choice of units can overflow and rescaling rounds nothing.
/// </summary>
internal readonly struct Frame
{
    private readonly int origin;
    private readonly (double, double, double) shares;

    /// <param name="parameters">The system, in the order of <see cref="Axis"/>.</param>
    /// <param name="g">The gravitational constant.</param>
    /// <param name="dt">The step.</param>
    /// <param name="leastSize">A length that must also stay in range.</param>
    public Frame(ReadOnlySpan<double> parameters, double g, double dt, double leastSize)
    {
        // The side opposite the origin is a difference of the other two, so it should be the longest.
        double longest = -1;
        for (int body = 0; body < 3; body++)
        {
            Vec3<Scalar64> side = Read(parameters, Axis.X1, body + 1) - Read(parameters, Axis.X1, body + 2);
            double length = Math.Max(Math.Abs(side.X.Value), Math.Max(Math.Abs(side.Y.Value), Math.Abs(side.Z.Value)));
            if (length > longest)
            {
                (longest, origin) = (length, body);
            }
        }

        // A lone mass is the origin in any case, since the side between the others does not act.
        ReadOnlySpan<double> masses = parameters[(int)Axis.M1..];
        origin = masses.Count(0.0) == 2 ? masses.IndexOfAnyExcept(0.0) : origin;
        double size = Math.Max(longest, leastSize);
        Unit = size > 0 ? Math.ScaleB(1, Math.Clamp(Math.ILogB(size), -1000, 1000)) : 1;
        Position = Relative(parameters, Axis.X1, 1 / Unit);
        Velocity = Relative(parameters, Axis.Vx1, dt / Unit);

        double own = masses[origin], a = masses[(origin + 1) % 3], b = masses[(origin + 2) % 3], total = own + a + b;
        double pull = g * (dt / Unit) * (dt / Unit) / Unit;
        Masses = new(own * pull, a * pull, b * pull);

        // Without mass every body moves uniformly, and any of them serves as the centre.
        shares = total > 0 ? (masses[0] / total, masses[1] / total, masses[2] / total) : (1, 0, 0);
    }

    /// <summary>The unit of length.</summary>
    public double Unit { get; }

    public Shape<Scalar64> Position { get; }

    public Shape<Scalar64> Velocity { get; }

    /// <summary>G·m of the origin and of the bodies at A and B.</summary>
    public Vec3<Scalar64> Masses { get; }

    /// <summary>
    /// The three numbers of a body, counted from 0 and cyclically, in the block that starts at an axis.
    /// </summary>
    public static Vec3<Scalar64> Read(ReadOnlySpan<double> parameters, Axis block, int body)
    {
        int first = (int)block + (3 * (body % 3));
        return new(parameters[first], parameters[first + 1], parameters[first + 2]);
    }

    /// <summary>The number, from 1, of the body at the origin, at A or at B.</summary>
    public int BodyAt(int corner) => ((origin + corner) % 3) + 1;

    public double MassShare(int body) => (body % 3) switch { 0 => shares.Item1, 1 => shares.Item2, _ => shares.Item3 };

    /// <summary>
    /// A body lies at A·<see cref="Shape{T}.A"/> + B·<see cref="Shape{T}.B"/> from the centre of mass.
    /// </summary>
    public (double A, double B) Weights(int body) => (Weight(body, origin + 1), Weight(body, origin + 2));

    /// <summary>The change of shape when one body moves by a vector in the caller's units.</summary>
    public Shape<Scalar64> Displacement(int body, Vec3<Scalar64> by)
    {
        (double a, double b) = ((body - origin + 3) % 3) switch { 0 => (-1, -1), 1 => (1, 0), _ => (0, 1) };
        return new(a / Unit * by, b / Unit * by);
    }

    // The sum of the other two shares, because 1 minus a dominant share would cancel.
    private double Weight(int body, int end) =>
        body == end % 3 ? MassShare(end + 1) + MassShare(end + 2) : -MassShare(end);

    private Shape<Scalar64> Relative(ReadOnlySpan<double> parameters, Axis block, Scalar64 scale)
    {
        Vec3<Scalar64> own = Read(parameters, block, origin);
        return new(
            scale * (Read(parameters, block, origin + 1) - own), scale * (Read(parameters, block, origin + 2) - own));
    }
}
