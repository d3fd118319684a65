namespace Motes.ThreeBody;

/// <summary>The counts of a set of pixels: for a map row by row, and for a list of points in its order.</summary>
public sealed class DivergenceResult
{
    internal DivergenceResult(DivergenceSettings settings, int[] steps, bool[] failed) =>
        (Settings, Steps, Failed) = (settings, steps, failed);

    /// <summary>What was measured.</summary>
    public DivergenceSettings Settings { get; }

    /// <summary>For how many steps each pixel's twins stayed together.</summary>
    public ReadOnlyMemory<int> Steps { get; }

    /// <summary>Which pixels could not be followed further, as when two bodies meet.</summary>
    public ReadOnlyMemory<bool> Failed { get; }

    /// <summary>For how long a pixel's twins stayed together.</summary>
    public double Time(int pixel) => Steps.Span[pixel] * Settings.Dt;

    /// <summary>Whether a pixel finished before the last step.</summary>
    public bool Diverged(int pixel) => Steps.Span[pixel] < Settings.Steps;
}
