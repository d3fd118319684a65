namespace Motes.Gravity;

/// <summary>The energies of a state, in any unit. The kinetic one is taken about the centre of mass.</summary>
internal readonly record struct EnergyBalance(double Kinetic, double Potential)
{
    /// <summary>The most that a run in fixed steps may lose without a warning.</summary>
    public const double MostLoss = 0.01;

    public double Total => Kinetic + Potential;

    /// <summary>The same for an adaptive run, whose errors add up over its steps and grow in close passes.</summary>
    public static double MostLossAt(double tolerance) => Math.Clamp(1e5 * tolerance, 1e-6, MostLoss);

    /// <summary>The warning for a run from this state to another, if it has changed the energy by too much.</summary>
    public string? Warning(EnergyBalance end, double mostLoss, string advice)
    {
        // The total is near zero where the orbits are nearly parabolic.
        double scale = Math.Max(Math.Abs(Total), Math.Min(Kinetic - Potential, end.Kinetic - end.Potential) / 10);
        double loss = Math.Abs(end.Total - Total) / scale;
        return loss > mostLoss && scale > 0
            ? FormattableString.Invariant($"the energy has changed by {100 * loss:G3}%, so the steps have not ") +
                $"followed the motion; {advice}"
            : null;
    }
}
