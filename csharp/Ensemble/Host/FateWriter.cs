using Motes.Gravity;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.Ensemble;

/// <summary>
/// Writes the fate and the last state of a system to the caller's arrays, in the caller's units. A system that has lost
/// its energy, or has a number that is not finite, is written as failed whatever its fate would have been.
/// </summary>
internal sealed class FateWriter(EnsembleCall call)
{
    // The total energy is near zero for a nearly parabolic system. So an error is taken relative to at least this share
    // of the potential energy at the start.
    private const double LeastEnergyShare = 1e-4;

    private readonly int bodies = call.Settings.Bodies, dimensions = call.Settings.Dimensions;

    public void Write(SmallSystem system, Fate fate)
    {
        bool hasMoved = system.Time != 0;
        (double energyError, bool hasKeptEnergy) = hasMoved ? EnergyError(system) : (0, true);
        Fate failed = new(Outcome.Failed);
        fate = hasKeptEnergy ? fate : failed;

        // A survivor gets the caller's own end, which a conversion of units would round.
        double time = hasMoved ? system.Time / system.Units.TimeRate : 0;
        time = fate.Outcome == Outcome.Survived ? call.Systems.Ends[system.Index][0] : time;
        if (!hasMoved)
        {
            WriteFirstState(system.Index);
        }
        else if (!TryWriteState(system, time))
        {
            fate = failed;
            time = 0;
            WriteFirstState(system.Index);
        }

        (double megno, double growthRate) = SmallSystem.HeaderFields.Megno.Read(system.Header);
        if (!double.IsFinite(megno + growthRate))
        {
            fate = failed;
            megno = 0;
            growthRate = 0;
        }

        double lyapunov = growthRate == 0 ? 0 : growthRate * Math.Abs(system.Units.TimeRate);
        call.Fates.Write(system.Index, fate, system.Remarks, new(time, energyError, megno, lyapunov));
    }

    /// <summary>The relative change of the energy, and whether that is small enough.</summary>
    private (double Error, bool IsAcceptable) EnergyError(SmallSystem system)
    {
        EnergyBalance start = system.StartEnergy, now = system.Energy();
        double change = Math.Abs(now.Total - start.Total);
        if (!double.IsFinite(change))
        {
            return (double.PositiveInfinity, false);
        }

        double scale = Math.Max(Math.Abs(start.Total), LeastEnergyShare * -start.Potential);
        return (change == 0 ? 0 : change / scale, change <= call.Settings.MostLoss(scale, -now.Potential));
    }

    private void WriteFirstState(long index)
    {
        call.Systems.Positions[index].CopyTo(call.Fates.Positions[index]);
        call.Systems.Velocities[index].CopyTo(call.Fates.Velocities[index]);
    }

    /// <summary>Returns false if a number overflows.</summary>
    private bool TryWriteState(SmallSystem system, double time)
    {
        Span<Vector> places = stackalloc Vector[bodies];
        Vector centre = PlaceBodies(system, places);
        SystemUnits units = system.Units;
        Vector origin = units.Centre + (time * units.CentreVelocity);
        bool isFinite = true;
        for (int body = 0; body < bodies; body++)
        {
            Vector position = origin + (units.Length * (places[body] - centre));
            Vector velocity = units.CentreVelocity + (units.Speed * system.Velocities[body]);
            isFinite &= TryPut(call.Fates.Positions[system.Index], body, position);
            isFinite &= TryPut(call.Fates.Velocities[system.Index], body, velocity);
        }

        return isFinite;
    }

    /// <summary>
    /// Turns the separations into positions relative to body 0, and returns their centre of mass. Each body is placed
    /// from the nearest one that is placed already (Prim's algorithm), so a close pair keeps its own separation.
    /// </summary>
    private Vector PlaceBodies(SmallSystem system, Span<Vector> places)
    {
        Span<bool> isPlaced = stackalloc bool[bodies];
        isPlaced[0] = true;
        Vector centre = default;
        for (int placed = 1; placed < bodies; placed++)
        {
            (int from, int to) = NearestUnplaced(system, isPlaced);
            places[to] = places[from] + system.Between(from, to);
            isPlaced[to] = true;
            centre += system.Masses[to] * places[to];
        }

        return centre;
    }

    private (int From, int To) NearestUnplaced(SmallSystem system, ReadOnlySpan<bool> isPlaced)
    {
        // No comparison with NaN holds, so some pair is chosen even if all distances are NaN.
        (int From, int To) nearest = default;
        double least2 = double.NaN;
        for (int from = 0; from < bodies; from++)
        {
            for (int to = 1; to < bodies; to++)
            {
                double distance2 = system.Between(from, to).LengthSquared.Value;
                if (isPlaced[from] && !isPlaced[to] && !(distance2 >= least2))
                {
                    nearest = (from, to);
                    least2 = distance2;
                }
            }
        }

        return nearest;
    }

    private bool TryPut(Span<double> row, int body, Vector value)
    {
        ReadOnlySpan<double> components = [value.X.Value, value.Y.Value, value.Z.Value];
        components[..dimensions].CopyTo(row[(body * dimensions)..]);
        return double.IsFinite(components[0]) && double.IsFinite(components[1]) && double.IsFinite(components[2]);
    }
}
