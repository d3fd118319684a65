using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Compute;

namespace Motes.Heat;

/// <summary>
/// Eight backward steps of complex lengths, which all start from the same state and go side by side, one in each lane.
/// Each solves (1 − r δ²) w = u, and needs no factors.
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

    /// <param name="u">The state that the steps start from.</param>
    /// <param name="largest">The largest |u|.</param>
    /// <param name="rod">Gives the ends.</param>
    /// <param name="lengths">For each step, its r.</param>
    public ComplexSteps(ArenaArray<double> u, double largest, HeatSettings rod, Complex[] lengths)
    {
        this.u = u;
        this.rod = rod;
        least = LeastShare * largest;
        amplitudes = Array.ConvertAll(lengths, r => 1 / Complex.Sqrt(1 + (4 * r)));
        decays = Array.ConvertAll(amplitudes, amplitude => (1 - amplitude) / (1 + amplitude));
    }

    /// <summary>Writes u plus the real part of the weighted sum of the steps' changes, w − u.</summary>
    public void Combine(Complex[] weights, double* result)
    {
        Complex[] gains = new Complex[Count];
        double ownShare = 1;
        for (int step = 0; step < Count; step++)
        {
            // Both sweeps count the node itself, so it is taken off once more.
            gains[step] = weights[step] * amplitudes[step];
            ownShare -= weights[step].Real + gains[step].Real;
        }

        double* values = u.Pointer;
        for (int node = 0; node < u.Length; node++)
        {
            result[node] = ownShare * values[node];
        }

        (EachStep fromLeft, EachStep fromRight) = SumsOverImages();
        Sweep(fromLeft, EachStep.Of(gains), first: 0, direction: 1, result);
        Sweep(fromRight, EachStep.Of(gains), first: u.Length - 1, direction: -1, result);
    }

    /// <summary>
    /// An end sends a sum that arrives back as Factor·sum + Offset. An insulated wall is a plain mirror. A fixed end is
    /// a node further away, and mirrors the difference from its own value with the opposite sign.
    /// </summary>
    private (Complex Factor, Complex Offset) Reflection(double? end, int step) =>
        end is double value ? (-decays[step], value / amplitudes[step]) : (1, 0);

    /// <summary>The sums with which the sweeps enter the rod at its two ends.</summary>
    private (EachStep FromLeft, EachStep FromRight) SumsOverImages()
    {
        double slowestDecay = decays.Min(decay => -Math.Log(decay.Magnitude));
        int reach = (int)Math.Min(u.Length, 1 + (NegligibleDecay / slowestDecay));
        EachStep atLeft = SumTowards(end: 0, direction: -1, reach);
        EachStep atRight = SumTowards(end: u.Length - 1, direction: 1, reach);
        Complex[] fromLeft = new Complex[Count];
        Complex[] fromRight = new Complex[Count];
        for (int step = 0; step < Count; step++)
        {
            (Complex leftFactor, Complex leftOffset) = Reflection(rod.Left, step);
            (Complex rightFactor, Complex rightOffset) = Reflection(rod.Right, step);
            Complex onceLeft = (leftFactor * atLeft[step]) + leftOffset;
            Complex onceRight = (rightFactor * atRight[step]) + rightOffset;

            // What one end sends back crosses the rod and is reflected again. These echoes form a geometric series.
            Complex crossing = Complex.Pow(decays[step], u.Length);
            Complex echoes = 1 / (1 - (leftFactor * rightFactor * crossing * crossing));
            fromLeft[step] = echoes * (onceLeft + (leftFactor * crossing * onceRight));
            fromRight[step] = echoes * (onceRight + (rightFactor * crossing * onceLeft));
        }

        return (EachStep.Of(fromLeft), EachStep.Of(fromRight));
    }

    /// <summary>The sum that arrives at an end's node from so many of the rod's own nodes.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private EachStep SumTowards(nint end, nint direction, int reach)
    {
        EachStep decay = EachStep.Of(decays);
        EachStep sum = default;
        double* values = u.Pointer;
        for (nint distance = reach - 1; distance >= 0; distance--)
        {
            sum = sum.TimesPlus(decay, values[end - (direction * distance)] + least);
        }

        return sum;
    }

    /// <summary>Carries the sum along the rod, and adds the real part of gain·sum to each node's result.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Sweep(EachStep entering, EachStep gain, nint first, nint direction, double* result)
    {
        EachStep decay = EachStep.Of(decays);
        EachStep sum = entering;
        double* values = u.Pointer;
        nint beyond = first + (direction * u.Length);
        for (nint node = first; node != beyond; node += direction)
        {
            sum = sum.TimesPlus(decay, values[node] + least);
            Vector512<double> parts = (gain.Real * sum.Real) - (gain.Imaginary * sum.Imaginary);
            result[node] += Vector256.Sum(parts.GetLower() + parts.GetUpper());
        }
    }

    /// <summary>A complex number for each step. A CPU with narrower vectors takes these in pieces.</summary>
    private readonly record struct EachStep(Vector512<double> Real, Vector512<double> Imaginary)
    {
        public Complex this[int step] => new(Real[step], Imaginary[step]);

        public static EachStep Of(Complex[] numbers) => new(
            Vector512.Create(Array.ConvertAll(numbers, number => number.Real)),
            Vector512.Create(Array.ConvertAll(numbers, number => number.Imaginary)));

        [MethodImpl(AggressiveInlining)]
        public EachStep TimesPlus(EachStep factor, double addend) => new(
            Vector512.MultiplyAddEstimate(Real, factor.Real, Vector512.Create(addend) - (Imaginary * factor.Imaginary)),
            Vector512.MultiplyAddEstimate(Real, factor.Imaginary, Imaginary * factor.Real));
    }
}
