using Motes.Batch;
using Motes.Compute;

namespace Motes.Ode;

/// <summary>The caller's arrays that describe the systems, as motes_ode gives them.</summary>
internal sealed unsafe class OdeSystems
{
    public required long Count { get; init; }

    public required Table Starts { get; init; }

    public required Table StartTimes { get; init; }

    public required Table EndTimes { get; init; }

    public required Table Parameters { get; init; }

    /// <summary>The times at which to keep the state.</summary>
    public required ArenaArray<double> Times { get; init; }

    public bool AreTimesRising => Times.Length == 0 || Times[0] <= Times[Times.Length - 1];

    public void Validate()
    {
        for (long system = 0; system < Count; system++)
        {
            if (!double.IsFinite(EndTimes[system][0] - StartTimes[system][0]))
            {
                throw new ArgumentException(
                    $"t_start, t_end and their difference must be finite, and are not in system {system}");
            }

            foreach (double value in Starts[system])
            {
                if (!double.IsFinite(value))
                {
                    throw new ArgumentException($"y0 must be finite, and is not in system {system}");
                }
            }

            foreach (double value in Parameters[system])
            {
                if (double.IsNaN(value))
                {
                    throw new ArgumentException($"a parameter is NaN in system {system}");
                }
            }
        }

        for (int i = 0; i < Times.Length; i++)
        {
            bool isInOrder = i == 0 || (AreTimesRising ? Times[i - 1] <= Times[i] : Times[i - 1] >= Times[i]);
            if (!double.IsFinite(Times[i]) || !isInOrder)
            {
                throw new ArgumentException(
                    $"times must be finite, and in rising or in falling order, but times[{i}] is not");
            }
        }
    }
}
