namespace Motes.Integrators;

/// <summary>
/// The symplectic corrector of Wisdom, Holman and Touma (1996), for the map that drifts, kicks and drifts. It turns the
/// map's variables into the true ones, but for terms of second order in the masses.
/// </summary>
/// <param name="terms">From 1 to 5. The order is one more than twice this.</param>
internal sealed class Corrector(int terms)
{
    private const double Spacing = 0.5;

    // Those of y, y³, y⁵, … in the series of 1/(2 sinh(y/2)) − 1/y.
    private static readonly double[] Coefficients =
        [-1.0 / 24, 7.0 / 5760, -31.0 / 967680, 127.0 / 154828800, -73.0 / 3503554560];

    /// <summary>Drifts, each followed by a kick, in units of the step. The last kick is zero.</summary>
    public (double Drift, double Kick)[] ToTrue { get; } = Stages(terms, -1);

    /// <summary>The inverse, with which a run starts.</summary>
    public (double Drift, double Kick)[] ToMap { get; } = Stages(terms, 1);

    private static (double Drift, double Kick)[] Stages(int terms, int sign)
    {
        // A kick b at the time a, with its opposite at −a, adds 2b·sinh(a·y). Each pair comes twice, in a palindrome.
        double[] weights = Weights(terms);
        List<(double Time, double Kick)> kicks = [];
        for (int k = 0; k < terms; k++)
        {
            double kick = sign * weights[k] / 2;
            kicks.AddRange([((k + 1) * Spacing, kick), (-(k + 1) * Spacing, -kick)]);
        }

        kicks = [.. kicks[..^1], (kicks[^1].Time, 2 * kicks[^1].Kick), .. Enumerable.Reverse(kicks[..^1]), (0, 0)];
        return [.. kicks.Select((each, k) => (each.Time - (k == 0 ? 0 : kicks[k - 1].Time), each.Kick))];
    }

    /// <summary>Solves Σ 2bₖ·aₖ^(2j+1)/(2j+1)! = the jth coefficient, by Lagrange's polynomials in a².</summary>
    private static double[] Weights(int terms) => [.. Enumerable.Range(1, terms).Select(own =>
    {
        double[] polynomial = [1];
        foreach (int other in Enumerable.Range(1, terms).Where(other => other != own))
        {
            double root = Math.Pow(other * Spacing, 2), scale = 1 / (Math.Pow(own * Spacing, 2) - root);
            polynomial =
                [.. polynomial.Prepend(0).Zip(polynomial.Append(0), (up, same) => scale * (up - (root * same)))];
        }

        (double sum, double factorial) = (0, 1);
        for (int j = 0; j < terms; factorial *= ((2 * j) + 2) * ((2 * j) + 3), j++)
        {
            sum += polynomial[j] * factorial * Coefficients[j];
        }

        return sum / (2 * own * Spacing);
    })];
}
