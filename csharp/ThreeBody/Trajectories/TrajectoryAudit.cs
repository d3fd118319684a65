using Motes.Gravity;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>The signs that a trajectory's steps have not followed the motion.</summary>
internal static class TrajectoryAudit
{
    // The corners at the ends of the sides A, B and C.
    private static readonly (int From, int To)[] Sides = [(0, 1), (0, 2), (1, 2)];

    /// <summary>
    /// As a sum over the pairs. Around a lone mass each of the others keeps its own energy, and their sum takes the
    /// place of the whole's.
    /// </summary>
    public static EnergyBalance Balance(Vec3<Scalar64> masses, in Shape<Scalar64> position, in Shape<Scalar64> velocity)
    {
        double[] m = Each(masses), squares = Each(position.SquaredSides), speeds2 = Each(velocity.SquaredSides);
        (double total, double kinetic, double potential) = (m.Sum(), 0, 0);
        bool lone = m.Count(mass => mass > 0) == 1;
        for (int side = 0; side < 3; side++)
        {
            (double a, double b) = (m[Sides[side].From] / total, m[Sides[side].To] / total);
            if ((lone ? a + b : a * b) is > 0 and var weight)
            {
                kinetic += weight * speeds2[side] / 2;
                potential -= weight * total / Math.Sqrt(squares[side]);
            }
        }

        return new(kinetic, potential);
    }

    /// <summary>Null unless the step is too long for the first orbit of some pair. It names the lighter body.</summary>
    public static string? StepWarning(in Frame frame, Schedule schedule)
    {
        double[] m = Each(frame.Masses), squares = Each(frame.Position.SquaredSides);
        for (int side = 0; side < 3 && schedule.Steps > 0; side++)
        {
            (int from, int to) = Sides[side];
            int lighter = frame.BodyAt(m[from] < m[to] ? from : to);
            double frequency2 = (m[from] + m[to]) / Math.Pow(squares[side], 1.5) / (schedule.Dt * schedule.Dt);
            if (StepLength.IsTooLong(schedule.LengthAfter(0), frequency2))
            {
                return StepLength.Warning(schedule.Dt, lighter, frequency2);
            }

            // The frame's unit of time is the step.
            bool isKeplerian = Math.Max(m[from], m[to]) >= StepLength.DominantShare * m.Sum();
            KeplerOrbit orbit = new(m[from] + m[to], Side(frame.Position, side), Side(frame.Velocity, side));
            frequency2 = isKeplerian ? StepLength.PericentreFrequency2(orbit, softening2: 0, schedule.Steps) : 0;
            if (StepLength.IsTooLong(1, frequency2))
            {
                return StepLength.PericentreWarning(schedule.Dt, lighter, frequency2 / (schedule.Dt * schedule.Dt));
            }
        }

        return null;
    }

    private static Vec3<Scalar64> Side(in Shape<Scalar64> shape, int side) =>
        side switch { 0 => shape.A, 1 => shape.B, _ => shape.B - shape.A };

    private static double[] Each(Vec3<Scalar64> v) => [v.X.Value, v.Y.Value, v.Z.Value];
}
