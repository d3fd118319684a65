using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>Reads a system from the caller's arrays at time zero, and converts it to its own units.</summary>
internal sealed class SystemReader(EnsembleSettings settings, Systems systems)
{
    private readonly int bodies = settings.Bodies;

    public void Read(long index, SmallSystem system)
    {
        system.Index = index;
        system.Remarks = Remarks.None;
        system.ReportedShare = 0;
        Array.Clear(system.HaveCrossed);
        ReadMassesAndUnits(system);
        ReadState(system);
        system.StartEnergy = system.Energy();
        BeginRun(system);
        BeginTangent(system);
    }

    private void ReadMassesAndUnits(SmallSystem system)
    {
        // The masses are first taken relative to the heaviest, so that their sum cannot overflow.
        ReadOnlySpan<double> masses = systems.Masses[system.Index];
        double heaviest = 0, total = 0, length = 0;
        foreach (double mass in masses)
        {
            heaviest = Math.Max(heaviest, mass);
        }

        for (int body = 0; body < bodies; body++)
        {
            total += masses[body] / heaviest;
            Vector d = Position(system, body) - Position(system, 0);
            length = Math.Max(length, double.Hypot(double.Hypot(d.X.Value, d.Y.Value), d.Z.Value));
        }

        Vector centre = default, centreVelocity = default;
        for (int body = 0; body < bodies; body++)
        {
            system.Masses[body] = masses[body] / heaviest / total;
            centre += system.Masses[body] * Position(system, body);
            centreVelocity += system.Masses[body] * Velocity(system, body);
        }

        length = length > 0 ? length : 1;
        double speed = Math.Sqrt(settings.G) * Math.Sqrt(heaviest) * Math.Sqrt(total / length);
        system.Units = new(length, Math.CopySign(speed, systems.Ends[system.Index][0]), centre, centreVelocity);
    }

    private void ReadState(SmallSystem system)
    {
        SystemUnits units = system.Units;
        for (int j = 0; j < bodies; j++)
        {
            system.Radii[j] = systems.Radii.Exists ? systems.Radii[system.Index][j] / units.Length : 0;

            // Summing differences keeps a fast centre of mass from rounding the velocities.
            Vector velocity = default;
            for (int i = 0; i < bodies; i++)
            {
                velocity += system.Masses[i] * (Velocity(system, j) - Velocity(system, i));
            }

            system.Velocities[j] = 1 / units.Speed * velocity;
            for (int i = 0; i < j; i++)
            {
                system.Separations[PairIndex.Of(i, j)] = 1 / units.Length * (Position(system, j) - Position(system, i));
            }
        }
    }

    private void BeginRun(SmallSystem system)
    {
        double end = systems.Ends[system.Index][0];
        StoreHeader fields = SmallSystem.HeaderFields;
        system.Header.Numbers.Clear();
        system.End = end * system.Units.TimeRate;
        system.PauseTime = system.End;
        system.Header[fields.EscapeDistance] =
            systems.Escapes.Exists ? systems.Escapes[system.Index][0] / system.Units.Length : double.MaxValue;
        fields.Megno.Begin(system.Header, settings.MegnoLimit, system.End);
        if (systems.Steps.Exists)
        {
            system.MapSchedule.Begin(system.End, Math.Abs(end / systems.Steps[system.Index][0]));
        }
    }

    /// <summary>
    /// The tangent starts the same way in every run, in a direction that favours no body: its numbers go as cos 1,
    /// cos 4, cos 9, …, for each later body's position and then its velocity. Its length is 1.
    /// </summary>
    private void BeginTangent(SmallSystem system)
    {
        if (!settings.HasMegno)
        {
            return;
        }

        int count = 0;
        double length2 = 0;
        system.PositionTangents[0] = default;
        system.VelocityTangents[0] = default;
        for (int body = 1; body < bodies; body++)
        {
            system.PositionTangents[body] = NextVector();
            system.VelocityTangents[body] = NextVector();
        }

        double scale = 1 / Math.Sqrt(length2);
        for (int body = 1; body < bodies; body++)
        {
            system.PositionTangents[body] = scale * system.PositionTangents[body];
            system.VelocityTangents[body] = scale * system.VelocityTangents[body];
        }

        Vector NextVector()
        {
            Vector next = new(NextNumber(), NextNumber(), settings.Dimensions == 3 ? NextNumber() : 0);
            length2 += next.LengthSquared.Value;
            return next;
        }

        double NextNumber()
        {
            count++;
            return Math.Cos(count * count);
        }
    }

    private Vector Position(SmallSystem system, int body) => Given(systems.Positions[system.Index], body);

    private Vector Velocity(SmallSystem system, int body) => Given(systems.Velocities[system.Index], body);

    private Vector Given(ReadOnlySpan<double> row, int body)
    {
        ReadOnlySpan<double> own = row.Slice(body * settings.Dimensions, settings.Dimensions);
        return new(own[0], own[1], own.Length == 3 ? own[2] : 0);
    }
}
