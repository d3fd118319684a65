using Motes.Compute;

namespace Motes.Integrators;

/// <summary>The steps of a run in time, and which of its states are kept.</summary>
/// <param name="Dt">The step; negative runs backwards.</param>
/// <param name="Steps">How many steps are taken.</param>
public sealed record Schedule(double Dt, long Steps)
{
    internal const long MostSteps = 1L << 48;

    /// <summary>Keeps every state whose step is a multiple of this, besides the first and the last.</summary>
    public long? SaveEvery { get; init; }

    /// <summary>A time within the last step, which is shortened to land on it; null for a whole step.</summary>
    public double? EndTime { get; init; }

    /// <summary>How many states are kept.</summary>
    public long Snapshots => Steps == 0 ? 1 : 2 + ((Steps - 1) / Interval);

    /// <summary>The last step's length as a share of the others'; exactly 1 if they differ by rounding alone.</summary>
    internal double LastShare => EndTime is double end && !(Math.Abs(end - (Steps * Dt)) <= 1e-15 * Math.Abs(end))
        ? (end - ((Steps - 1) * Dt)) / Dt
        : 1;

    private long Interval => Math.Clamp(SaveEvery ?? Steps, 1, Math.Max(Steps, 1));

    /// <summary>The step after which a snapshot, counted from 0, is taken.</summary>
    internal long StepOf(long snapshot) => Math.Min(snapshot * Interval, Steps);

    internal double TimeAt(long step) => step == Steps && EndTime is double end ? end : step * Dt;

    /// <summary>The length of the step that follows <paramref name="taken"/> others.</summary>
    internal double LengthAfter(long taken) => taken + 1 == Steps ? LastShare * Dt : Dt;

    /// <summary>The same run with steps of half the length, which keeps its states at the same times.</summary>
    internal Schedule Halved()
    {
        Schedule halved = new(Dt / 2, 2 * Steps) { SaveEvery = 2 * Interval, EndTime = EndTime };

        // A last step of half the length or less needs only one of the shorter steps.
        Schedule oneFewer = halved with { Steps = halved.Steps - 1 };
        return EndTime is not null && oneFewer.LastShare <= 1 ? oneFewer : halved;
    }

    /// <summary>An array for a number of values in each state kept.</summary>
    internal double[] NewArray(long each)
    {
        bool fits = Snapshots <= Array.MaxLength / Math.Max(each, 1);
        Require.That(fits, "the number of states kept", "one that fits an array", Snapshots);
        return new double[Snapshots * each];
    }

    internal void Validate()
    {
        Require.That(double.IsFinite(Dt) && Dt != 0, "dt", "finite and not zero", Dt);
        Require.That(Steps is >= 0 and <= MostSteps, "steps", "from 0 to 2^48", Steps);
        Require.Finite(Steps * Dt, "steps * dt");
        Require.That(SaveEvery is null or > 0, "save_every", "at least 1", SaveEvery);
        Require.That(
            LastShare == 1 || (Steps > 0 && LastShare is > 0 and < 1), "t_end", "within the last step", EndTime);
    }
}
