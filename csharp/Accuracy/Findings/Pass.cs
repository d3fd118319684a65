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
    /// <summary>
    /// The time of the run at which it happens. For a pass that is foreseen, it is the time until then.
    /// </summary>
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

    /// <summary>
    /// Of this and another pass that is foreseen, the one to attend to first. That is the sooner one, or else the more
    /// severe. The other counts only if it is above the threshold, and this one only if it has any severity.
    /// </summary>
    public Pass OrSooner(in Pass other, double threshold)
    {
        bool isFirst = Severity == 0 || other.Time < Time || (other.Time == Time && other.Severity > Severity);
        return other.Severity > threshold && isFirst ? other : this;
    }

    /// <summary>The same pass, with the bodies' indices replaced by their numbers.</summary>
    public Pass Renumbered(int[] numbers) => this with { Body = numbers[(int)Body], Other = numbers[(int)Other] };
}
