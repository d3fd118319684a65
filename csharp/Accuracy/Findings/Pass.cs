namespace Motes.Accuracy;

/// <summary>
/// The closest approach of two bodies, or the present point of their orbit, and how hard a fixed step finds it. Every
/// field is a double, since a checkpoint holds it.
/// </summary>
/// <param name="Severity">
/// A rough guide to the error that it causes. It only decides where the error is measured.
/// </param>
/// <param name="Body">The lighter or weaker of the two.</param>
/// <param name="Other">The heavier or stronger one.</param>
/// <param name="Distance">The distance between them.</param>
/// <param name="Duration">That distance over their relative speed.</param>
internal readonly record struct Pass(double Severity, double Body, double Other, double Distance, double Duration)
{
    /// <summary>The time of the run at which it happens.</summary>
    public double Time { get; init; }

    /// <summary>The period of the two bodies' orbit about each other, or zero if they are not bound.</summary>
    public double Period { get; init; }

    /// <summary>
    /// The error of a pass goes as the angle by which it deflects the bodies. It rises steeply with the step for as
    /// long as the steps resolve the pass, and slowly after that.
    /// </summary>
    public static double SeverityOf(double deflection, double stepOverDuration)
    {
        double cube = stepOverDuration * stepOverDuration * stepOverDuration;
        return Math.Min(deflection, 1) * stepOverDuration * Math.Min(cube, 1);
    }

    /// <summary>The same pass, with the bodies' indices replaced by their numbers.</summary>
    public Pass Renumbered(int[] numbers) => this with { Body = numbers[(int)Body], Other = numbers[(int)Other] };
}
