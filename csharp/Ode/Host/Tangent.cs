namespace Motes.Ode;

/// <summary>
/// The tangent is an infinitesimal displacement of the state, whose growth gives the Lyapunov exponent.
/// </summary>
internal static class Tangent
{
    // The multiples of the golden ratio fall evenly between the whole numbers, and never twice in the same place.
    private const double GoldenRatio = 1.618033988749895;

    /// <summary>
    /// Writes a displacement of length 1, in a direction that no symmetry of the equations is likely to have.
    /// </summary>
    public static void Start(Span<double> tangent)
    {
        for (int i = 0; i < tangent.Length; i++)
        {
            tangent[i] = 0.5 + ((i + 1) * GoldenRatio % 1);
        }

        Normalise(tangent);
    }

    /// <summary>Whether the tangent is so long or so short that the kernel has paused for it.</summary>
    public static bool IsOutOfRange(ReadOnlySpan<double> tangent) =>
        !tangent.IsEmpty && LargestOf(tangent) is > StepJudge.LargestTangent or < 1 / StepJudge.LargestTangent;

    /// <summary>Scales the tangent to a length of 1, and returns the logarithm of the length that it had.</summary>
    public static double Normalise(Span<double> tangent)
    {
        double largest = LargestOf(tangent);
        if (largest == 0)
        {
            return double.NegativeInfinity;
        }

        double squares = 0;
        foreach (double value in tangent)
        {
            squares += value / largest * (value / largest);
        }

        double length = largest * Math.Sqrt(squares);
        foreach (ref double value in tangent)
        {
            value /= length;
        }

        return Math.Log(length);
    }

    private static double LargestOf(ReadOnlySpan<double> tangent)
    {
        double largest = 0;
        foreach (double value in tangent)
        {
            largest = Math.Max(largest, Math.Abs(value));
        }

        return largest;
    }
}
