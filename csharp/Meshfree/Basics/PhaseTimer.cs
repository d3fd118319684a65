using System.Diagnostics;

namespace Motes.Meshfree;

/// <summary>The seconds that each stage has taken.</summary>
internal sealed class PhaseTimer
{
    private long last = Stopwatch.GetTimestamp();

    public double[] Seconds { get; } = new double[4];

    /// <summary>Gives the stage all the time since the last lap.</summary>
    public void Lap(Phase phase)
    {
        Seconds[(int)phase] += Stopwatch.GetElapsedTime(last).TotalSeconds;
        last = Stopwatch.GetTimestamp();
    }
}

internal enum Phase
{
    Sorting,
    Fitting,
    Preparing,
    Iterating,
}
