using Motes.Compute;

namespace Motes.Heat;

/// <summary>
/// A jump of the start, from one node to the next. The nodes cannot tell where it lies between them, and until heat has
/// spread over a few spacings, the answer depends on that. No finer computation from the same nodes can show this.
/// </summary>
/// <param name="Node">The node before the jump.</param>
/// <param name="Height">How much of the difference to the next node is not explained by the slopes beside it.</param>
internal readonly unsafe record struct Jump(int Node, double Height)
{
    // A jump is often meant to lie midway, and one at a random place is a quarter of a spacing from there on average.
    // This shift, in spacings, is the mean of the two.
    private const double Shift = 0.125;

    // The heat that such a shift moves lies about this many spacings from the nearest node.
    private const double Distance = 0.3;

    /// <summary>Its height is zero if the start is smooth.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static Jump Highest(ArenaArray<double> start)
    {
        double* u = start.Pointer;
        Jump highest = default;
        for (int node = 1; node + 2 < start.Length; node++)
        {
            double beside = Math.Abs(u[node] - u[node - 1]) + Math.Abs(u[node + 2] - u[node + 1]);
            double height = Math.Abs(u[node + 1] - u[node]) - beside;
            if (height > highest.Height)
            {
                highest = new(node, height);
            }
        }

        return highest;
    }

    /// <summary>How much a shift of a jump of height 1 changes u at a time, by the heat kernel.</summary>
    public static double Sensitivity(double fourierNumber) => fourierNumber > 0
        ? Shift * Math.Exp(-Distance * Distance / (4 * fourierNumber)) / Math.Sqrt(4 * Math.PI * fourierNumber)
        : 0;
}
