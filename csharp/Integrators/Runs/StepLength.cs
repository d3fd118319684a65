namespace Motes.Integrators;

/// <summary>Whether a fixed step can follow an orbit. The energy of the whole hardly tells of a light body's.</summary>
internal static class StepLength
{
    public const string Advice = "use integrator='adaptive' or a smaller dt";

    /// <summary>Longer than an eighth of the period, given the square of the orbit's angular frequency.</summary>
    public static bool IsTooLong(double dt, double frequency2) => frequency2 * dt * dt > Math.PI * Math.PI / 16;

    public static string Warning(double dt, int body, double frequency2) =>
        Invariant($"dt = {dt:G3} is too long for body {body}, whose orbit at the start would take about ") +
        Invariant($"{Math.Tau / Math.Sqrt(frequency2):G3}; {Advice}");
}
