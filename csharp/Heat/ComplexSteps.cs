using System.Numerics;
using Motes.Compute;

namespace Motes.Heat;

/// <summary>
/// Eight backward steps of complex lengths, which all start from the same state and go side by side, one in each lane.
/// Each solves (1 − r δ²) w = u, and needs no factors. Their combination is u plus the real part of the weighted sum
/// of their changes, w − u.
/// </summary>
/// <remarks>
/// On an endless rod, w at a node is the sum of u over all nodes, weighted by A·q^distance. Here A is 1/√(1 + 4r), and
/// the decay q is (1 − A)/(1 + A). One sweep from each side finds that sum. The ends act as mirrors, so each sweep
/// starts with the sum over the mirror images that lie behind it.
/// </remarks>
internal sealed unsafe class ComplexSteps
{
    public const int Count = 8;

    // After a decay by this many powers of e, a node adds less to a sum than rounding does.
    private const double NegligibleDecay = 37;

    // This share of the largest value is added to u. Without it, a sum would decay over a stretch of zeros into
    // subnormal numbers, on which a CPU is many times slower.
    private const double LeastShare = 1e-30;

    private readonly ArenaArray<double> u;
    private readonly HeatSettings rod;
    private readonly double least;
    private readonly Complex[] amplitudes, decays;

    // Nodes that are further apart than this do not affect each other.
    private readonly int reach;

    // The combination at a node is ownShare·u, and the real part of gain·sum for the sum from each side.
    private readonly double ownShare;
    private readonly EachStep gain;

    // The sums with which the two sweeps enter the rod.
    private readonly EachStep fromLeft, fromRight;

    /// <param name="u">The state that the steps start from.</param>
    /// <param name="largest">The largest |u|.</param>
    /// <param name="rod">Gives the ends.</param>
    /// <param name="lengths">For each step, its r.</param>
    /// <param name="weights">For each step, the weight of its change.</param>
    public ComplexSteps(ArenaArray<double> u, double largest, HeatSettings rod, Complex[] lengths, Complex[] weights)
    {
        this.u = u;
        this.rod = rod;
        least = LeastShare * largest;
        amplitudes = Array.ConvertAll(lengths, r => 1 / Complex.Sqrt(1 + (4 * r)));
        decays = Array.ConvertAll(amplitudes, amplitude => (1 - amplitude) / (1 + amplitude));
        double slowestDecay = -Math.Log(decays.Max(decay => decay.Magnitude));
        reach = (int)Math.Min(u.Length, 1 + (NegligibleDecay / slowestDecay));

        // Both sweeps count the node itself, so it is taken off once more.
        Complex[] gains = [.. weights.Zip(amplitudes, Complex.Multiply)];
        ownShare = 1 - weights.Sum(weight => weight.Real) - gains.Sum(each => each.Real);
        gain = EachStep.Of(gains);
        (fromLeft, fromRight) = SumsOverImages();
    }

    /// <summary>Writes the combination at every node.</summary>
    public void Write(double* result)
    {
        Sweep(fromLeft, first: 0, direction: 1, u.Pointer, ownShare, result);
        Sweep(fromRight, first: u.Length - 1, direction: -1, result, 1, result);
    }

    /// <summary>The combination at one node.</summary>
    public double At(int node) =>
        (ownShare * u[node]) + SumAt(node, direction: 1, fromLeft).RealPartOfProduct(gain) +
        SumAt(node, direction: -1, fromRight).RealPartOfProduct(gain);

    /// <summary>
    /// An end sends a sum that arrives back as Factor·sum + Offset. An insulated wall is a plain mirror. A fixed end is
    /// a node further away, and mirrors the difference from its own value with the opposite sign.
    /// </summary>
    private (Complex Factor, Complex Offset) Reflection(double? end, int step) =>
        end is double value ? (-decays[step], value / amplitudes[step]) : (1, 0);

    private (EachStep FromLeft, EachStep FromRight) SumsOverImages()
    {
        EachStep atLeft = SumAt(node: 0, direction: -1, entering: default);
        EachStep atRight = SumAt(node: u.Length - 1, direction: 1, entering: default);
        Complex[] left = new Complex[Count];
        Complex[] right = new Complex[Count];
        for (int step = 0; step < Count; step++)
        {
            (Complex leftFactor, Complex leftOffset) = Reflection(rod.Left, step);
            (Complex rightFactor, Complex rightOffset) = Reflection(rod.Right, step);
            Complex onceLeft = (leftFactor * atLeft[step]) + leftOffset;
            Complex onceRight = (rightFactor * atRight[step]) + rightOffset;

            // What one end sends back crosses the rod and is reflected again. These echoes form a geometric series.
            Complex crossing = Complex.Pow(decays[step], u.Length);
            Complex echoes = 1 / (1 - (leftFactor * rightFactor * crossing * crossing));
            left[step] = echoes * (onceLeft + (leftFactor * crossing * onceRight));
            right[step] = echoes * (onceRight + (rightFactor * crossing * onceLeft));
        }

        return (EachStep.Of(left), EachStep.Of(right));
    }

    /// <summary>The sum with which a sweep in this direction arrives at a node.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private EachStep SumAt(nint node, nint direction, EachStep entering)
    {
        nint nodesPassed = direction > 0 ? node + 1 : u.Length - node;
        EachStep decay = EachStep.Of(decays);
        EachStep sum = nodesPassed <= reach ? entering : default;
        double* values = u.Pointer;
        for (nint distance = Math.Min(nodesPassed, reach) - 1; distance >= 0; distance--)
        {
            sum = sum.TimesPlus(decay, values[node - (direction * distance)] + least);
        }

        return sum;
    }

    /// <summary>Carries the sum along the rod, and writes its part of the combination plus share·others.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Sweep(EachStep entering, nint first, nint direction, double* others, double share, double* result)
    {
        EachStep decay = EachStep.Of(decays);
        EachStep sum = entering;
        double* values = u.Pointer;
        nint beyond = first + (direction * u.Length);
        for (nint node = first; node != beyond; node += direction)
        {
            sum = sum.TimesPlus(decay, values[node] + least);
            result[node] = double.MultiplyAddEstimate(share, others[node], sum.RealPartOfProduct(gain));
        }
    }
}
