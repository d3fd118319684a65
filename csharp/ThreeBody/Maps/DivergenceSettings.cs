using Motes.Compute;
using Motes.Integrators;

namespace Motes.ThreeBody;

/// <summary>
/// What a pixel measures. A twin system starts with <see cref="Shift"/> added to each coordinate of one body.
/// Before each step, if that body is within <see cref="Threshold"/> of its twin the pixel's count grows by one;
/// otherwise the pixel is finished. The defaults are those of the classic map.
/// </summary>
public sealed record DivergenceSettings
{
    internal const double FallbackTolerance = 1e-15;

    /// <summary>What a pixel's first coordinate sets.</summary>
    public Axis XAxis { get; init; } = Axis.X1;

    /// <summary>What a pixel's second coordinate sets.</summary>
    public Axis YAxis { get; init; } = Axis.Y1;

    /// <summary>The body that is shifted and watched: 1, 2 or 3.</summary>
    public int Body { get; init; } = 1;

    /// <summary>
    /// Whether the twin is shifted along x and y alone, and so stays in the plane of a planar system.
    /// </summary>
    public bool Planar { get; init; }

    /// <summary>The largest count.</summary>
    public int Steps { get; init; } = 50_000;

    /// <summary>The time that one count stands for.</summary>
    public double Dt { get; init; } = 1e-3;

    /// <summary>The twin's displacement along each axis of space.</summary>
    public double Shift { get; init; } = 1e-3;

    /// <summary>The distance beyond which the twins have diverged.</summary>
    public double Threshold { get; init; } = 0.5;

    /// <summary>The method of integration.</summary>
    public Integrator Integrator { get; init; } = Integrator.Euler;

    /// <summary>The arithmetic.</summary>
    public Precision Precision { get; init; } = Precision.Double;

    /// <summary>
    /// For <see cref="Integrator.Adaptive"/>: one step's error relative to the distances between the bodies, and less
    /// in a close pass. Null means 1e-9, lowered in proportion where the shift is below 1/500 of the threshold, and
    /// 1e-15 for the pixels that prove too sensitive for that; in single precision, 1e-7.
    /// </summary>
    public double? Tolerance { get; init; }

    // By the time the twins part, the motion has amplified a step's error as much as it has the shift.
    internal double ToleranceOrDefault => Tolerance ?? (Precision == Precision.Single ? 1e-7
        : Shift == 0 ? 1e-9
        : Math.Clamp(5e-7 * Math.Abs(Shift) / Threshold, 1e-16, 1e-9));

    /// <summary>Whether a pixel that is too sensitive for the default tolerance, or fails, is computed again.</summary>
    internal bool HasFallback => Integrator == Integrator.Adaptive && Precision == Precision.Double &&
        Tolerance is null && ToleranceOrDefault > FallbackTolerance;

    internal void Validate()
    {
        Require.Defined(XAxis, "x_axis");
        Require.Defined(YAxis, "y_axis");
        Require.That(XAxis != YAxis, "axes", "two different axes", $"{XAxis} twice");
        Require.That(Body is >= 1 and <= 3, "body", "1, 2 or 3", Body);
        Require.That(Steps >= 0, "steps", "at least 0", Steps);
        Require.Positive(Dt, "dt");
        Require.Finite(Shift, "shift");
        Require.Positive(Threshold, "threshold");
        Integrator.Check(Tolerance);
        Require.Defined(Precision, "precision");
    }
}
