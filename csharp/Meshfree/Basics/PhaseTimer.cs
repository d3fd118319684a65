using System.Diagnostics;

namespace Motes.Meshfree;

/// <summary>Measures how long each phase of a solve takes, like a stopwatch that is read after each phase.</summary>
internal sealed class PhaseTimer
{
    private long lastLap = Stopwatch.GetTimestamp();

    /// <summary>The seconds spent in each phase, in the order of <see cref="Phase"/>.</summary>
    public double[] Seconds { get; } = new double[(int)Phase.Iterating + 1];

    /// <summary>Adds all the time since the last lap to a phase.</summary>
    public void Lap(Phase phase)
    {
        Seconds[(int)phase] += Stopwatch.GetElapsedTime(lastLap).TotalSeconds;
        lastLap = Stopwatch.GetTimestamp();
    }
}

/// <summary>The phases of a solve, in the order in which they run and are reported.</summary>
internal enum Phase
{
    Sorting,
    Fitting,
    Preparing,
    Iterating,
}
