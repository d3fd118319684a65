namespace Motes.Batch;

/// <summary>
/// Sizes GPU launches so that each takes a few hundredths of a second: long enough to hide the launch, and short
/// enough for progress, Ctrl-C and a display driver's watchdog.
/// </summary>
internal sealed class SlicePace(int most)
{
    private const double TargetSeconds = 0.03;

    /// <summary>The steps for the next launch.</summary>
    public int Steps { get; private set; } = Math.Min(4, most);

    /// <summary>Takes note of how long a launch of <see cref="Steps"/> steps took.</summary>
    public void Observe(TimeSpan elapsed) =>
        Steps = (int)Math.Clamp(Math.Round(Steps * Math.Min(2, TargetSeconds / elapsed.TotalSeconds)), 1, most);
}
