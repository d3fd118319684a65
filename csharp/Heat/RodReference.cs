using System.Numerics;
using Motes.Compute;

namespace Motes.Heat;

/// <summary>Takes a rod from its start to any time at once, without an error in time.</summary>
/// <remarks>
/// The exponential of the second difference is a contour integral of its resolvent, and each point of the contour is a
/// backward step of a complex length. The contour is that of Trefethen, Weideman and Schmelzer (2006), on which 16
/// points give nine digits. They come in conjugate pairs, so only half of them are computed. A time is given as a
/// Fourier number, κ·t/dx².
/// </remarks>
internal sealed unsafe class RodReference(ArenaArray<double> start, HeatSettings rod)
{
    private const int ContourPoints = 2 * ComplexSteps.Count;

    // At the angle θ from −π to π, the contour is at ContourPoints·(Width·θ·cot(Bend·θ) − Shift + i·Height·θ).
    private const double Width = 0.5017, Bend = 0.6407, Shift = 0.6122, Height = 0.2645;

    // By this many times L²/κ, even the slowest wave has fallen below rounding. A later time would only lose digits.
    private const double SettlingTimes = 20;

    // Nothing has changed yet at this Fourier number, and it is safe to divide by.
    private const double LeastFourierNumber = 1e-300;

    // Longer waves than this, in radians for each node, all have a compact weight of 1/12, which rounding would spoil.
    private const double LeastAngle = 0.01;

    private static readonly (Complex Point, Complex Weight)[] Contour =
        [.. Enumerable.Range(0, ComplexSteps.Count).Select(ContourPoint)];

    /// <summary>The largest |u| of the start.</summary>
    public double Largest { get; } = HostArray.MaxAbs(start.Pointer, start.Length);

    /// <summary>The value at a node that the run would reach with ever shorter steps.</summary>
    public double WithShorterSteps(double fourierNumber, int node) => StepsTo(fourierNumber, compactWeight: 0).At(node);

    /// <summary>Writes the state that the heat equation itself reaches, to fourth order in dx.</summary>
    public void Write(double fourierNumber, double* u) => StepsTo(fourierNumber, CompactWeight(fourierNumber)).Write(u);

    /// <summary>
    /// The weight β of the compact difference δ²/(1 + β·δ²). Numerov's 1/12 is right for long waves, but would miss
    /// most of the error beside a jump at an early time. So β is chosen to give the right rate of decay to the wave
    /// that the plain difference gets most wrong by this time. It tends to 1/12 as the short waves die out.
    /// </summary>
    private static double CompactWeight(double fourierNumber)
    {
        double angle = Math.Clamp(Math.Sqrt(2 / fourierNumber), LeastAngle, Math.PI);
        double chord = 2 * Math.Sin(angle / 2);
        return (1 / (chord * chord)) - (1 / (angle * angle));
    }

    /// <summary>A point z of the upper half, and its weight in exp(−x) = Re Σ weight/(z + x).</summary>
    private static (Complex Point, Complex Weight) ContourPoint(int number)
    {
        double angle = (number + 0.5) * 2 * Math.PI / ContourPoints;
        (double sin, double cos) = Math.SinCos(Bend * angle);
        Complex point = ContourPoints * new Complex((Width * angle * cos / sin) - Shift, Height * angle);
        Complex tangent = new(Width * ((cos / sin) - (Bend * angle / (sin * sin))), Height);
        return (point, 2 * Complex.Exp(point) * tangent / Complex.ImaginaryOne);
    }

    private ComplexSteps StepsTo(double fourierNumber, double compactWeight)
    {
        double length = start.Length + 1.0;
        double time = Math.Clamp(fourierNumber, LeastFourierNumber, SettlingTimes * length * length);
        Complex[] lengths = new Complex[ComplexSteps.Count];
        Complex[] weights = new Complex[ComplexSteps.Count];
        for (int step = 0; step < ComplexSteps.Count; step++)
        {
            // The sum is taken for the change of u, which keeps its digits when that change is tiny.
            (Complex point, Complex weight) = Contour[step];
            lengths[step] = (time / point) - compactWeight;
            weights[step] = weight * time / (point * point * lengths[step]);
        }

        return new(start, Largest, rod, lengths, weights);
    }
}
