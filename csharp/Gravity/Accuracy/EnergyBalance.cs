namespace Motes.Gravity;

/// <summary>The energies of a state, in any unit. The kinetic one is taken about the centre of mass.</summary>
internal readonly record struct EnergyBalance(double Kinetic, double Potential)
{
    // The total is near zero where the orbits are nearly parabolic. So a change is taken relative to at least this
    // share of the two energies' sizes.
    private const double LeastShareOfSizes = 0.1;

    public double Total => Kinetic + Potential;

    /// <summary>The relative change of the total from this state to another, with its sign.</summary>
    public double ChangeTo(EnergyBalance end)
    {
        double sizes = Math.Min(Kinetic - Potential, end.Kinetic - end.Potential);
        double scale = Math.Max(Math.Abs(Total), LeastShareOfSizes * sizes);
        return scale > 0 ? (end.Total - Total) / scale : 0;
    }
}
