namespace Motes.Gravity;

/// <summary>
/// The symplectic corrector of Wisdom, Holman and Touma (1996). The map's own variables differ from the true positions
/// and velocities by small terms that oscillate. A corrector is a short series of drifts and kicks that converts
/// between the two, except for terms of second order in the planets' masses.
/// </summary>
/// <param name="terms">From 1 to 5. The corrector's order is one more than twice this.</param>
internal sealed class Corrector(int terms)
{
    // The kicks are this many steps apart. Any spacing would do, and this one keeps them within a few steps of the
    // state.
    private const double Spacing = 0.5;

    // These are the coefficients of y, y³, y⁵, … in the series of 1/(2 sinh(y/2)) − 1/y.
    private static readonly double[] Coefficients =
        [-1.0 / 24, 7.0 / 5760, -31.0 / 967680, 127.0 / 154828800, -73.0 / 3503554560];

    /// <summary>The stages that turn the map's variables into the true ones. The last stage has no kick.</summary>
    public MapStage[] ToTrue { get; } = Stages(terms, sign: -1);

    /// <summary>The stages that turn the true variables into the map's, with which a run starts.</summary>
    public MapStage[] ToMap { get; } = Stages(terms, sign: 1);

    private static MapStage[] Stages(int terms, int sign)
    {
        // A kick b at the time a, together with its opposite at −a, adds 2b·sinh(a·y) to the series.
        List<(double Time, double Kick)> forwards = [];
        for (int term = 1; term <= terms; term++)
        {
            double kick = sign * Weight(term, terms) / 2;
            forwards.Add((term * Spacing, kick));
            forwards.Add((-term * Spacing, -kick));
        }

        // Each kick is taken in two halves, once forwards and once backwards. The two in the middle fall together.
        (double Time, double Kick) middle = (forwards[^1].Time, 2 * forwards[^1].Kick);
        List<(double Time, double Kick)> kicks = [.. forwards[..^1], middle, .. Enumerable.Reverse(forwards[..^1])];

        List<MapStage> stages = [];
        double now = 0;
        foreach ((double time, double kick) in kicks)
        {
            stages.Add(new(time - now, kick));
            now = time;
        }

        return [.. stages, new(-now, 0)];
    }

    /// <summary>
    /// One of the bₖ that solve Σ 2bₖ·aₖ^(2j+1)/(2j+1)! = the jth coefficient, by Lagrange's polynomial in a².
    /// </summary>
    private static double Weight(int term, int terms)
    {
        double[] polynomial = [1];
        foreach (int other in Enumerable.Range(1, terms).Where(other => other != term))
        {
            double root = Math.Pow(other * Spacing, 2);
            double scale = 1 / (Math.Pow(term * Spacing, 2) - root);

            // This multiplies the polynomial by scale·(a² − root).
            IEnumerable<double> raised = polynomial.Prepend(0), unraised = polynomial.Append(0);
            polynomial = [.. raised.Zip(unraised, (up, same) => scale * (up - (root * same)))];
        }

        double sum = 0, factorial = 1;
        for (int j = 0; j < terms; j++)
        {
            sum += polynomial[j] * factorial * Coefficients[j];
            factorial *= ((2 * j) + 2) * ((2 * j) + 3);
        }

        return sum / (2 * term * Spacing);
    }
}

/// <summary>A drift along the Kepler orbits, and then a kick by the planets' pulls, each for some time.</summary>
internal readonly record struct MapStage(double Drift, double Kick)
{
    /// <summary>Turns a stage in units of the step into one in units of time.</summary>
    public MapStage Times(double step) => new(Drift * step, Kick * step);
}
