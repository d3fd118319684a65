using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;

namespace Motes.Heat;

/// <summary>
/// Measures the error of a finished run, by comparing states that it has kept with a <see cref="RodReference"/>. It
/// needs nothing but those states, so a checkpoint has nothing to remember for it.
/// </summary>
internal sealed unsafe class RodCheck(
    Workspace workspace, HeatSettings settings, Schedule schedule, Snapshots kept, int count)
{
    // The error of diffusion rises and falls slowly with the logarithm of the time. So it is enough if each state that
    // is compared is this many times as late as the one before: a peak between them is missed by about 15% at most.
    private const double TimeRatio = 3;

    // One comparison costs about half as much as this many steps. A short run can afford only a few.
    private const int StepsPerComparison = 15;

    // The error of space is at most about dx²/(κ·t), so it cannot cause a warning beyond this Fourier number.
    private const double ResolvedFourierNumber = 1000;

    private readonly RodReference reference = new(new(kept.Positions, count), settings);
    private readonly RodAdvice advice = new(settings, schedule);
    private readonly double* expected = workspace.Arena.Alloc<double>(count);

    /// <summary>Reports the largest error of u relative to the largest |u|, and warns if that is large.</summary>
    public void Report(ComputeOptions options)
    {
        long[] states = StatesToCompare();
        Deviation worst = default;
        double largest = reference.Largest;
        foreach (long state in states)
        {
            Deviation deviation = Compare(state);
            worst = deviation.Size > worst.Size ? deviation : worst;
            largest = Math.Max(largest, HostArray.MaxAbs(ValuesOf(state), count));
            workspace.Meter.Add(0);
        }

        if (worst.Size == 0)
        {
            options.ReportError(0, warning: null);
            return;
        }

        // A run that is very wrong may be zero throughout.
        largest = Math.Max(largest, Math.Abs(worst.Expected));
        Finding measured = FindingAt(worst.State, worst.Size / largest);
        if (JumpAbove(Math.Max(measured.Error, Finding.MostQuietError), states, largest) is var (error, warning))
        {
            options.ReportError(error, warning);
            return;
        }

        options.ReportError(measured.Error, measured.IsLoud ? Describe(measured, worst, largest) : null);
    }

    /// <summary>The first state after the start, the last, and some between that are spread on a log scale.</summary>
    private long[] StatesToCompare()
    {
        long last = *kept.Count - 1;
        if (last == 0 || settings.Kappa == 0)
        {
            return [];
        }

        long affordable = 1 + (schedule.Steps / StepsPerComparison);
        int gaps = (int)Math.Clamp(Math.Ceiling(Math.Log(last, TimeRatio)), 1, affordable);
        IEnumerable<double> spread = Enumerable.Range(0, gaps + 1).Select(gap => Math.Pow(last, (double)gap / gaps));
        return [.. spread.Select(state => (long)Math.Round(state)).Distinct()];
    }

    private double* ValuesOf(long state) => kept.Positions + (state * count);

    private double FourierNumberOf(long state) => settings.FourierNumber(kept.Times[state]);

    private Finding FindingAt(long state, double error) => new() { Error = error, Time = kept.Times[state] };

    [MethodImpl(AggressiveOptimization)]
    private Deviation Compare(long state)
    {
        reference.Write(FourierNumberOf(state), expected);
        double* u = ValuesOf(state);
        int worstNode = 0;
        double worstSize = 0;
        for (int node = 0; node < count; node++)
        {
            double size = Math.Abs(u[node] - expected[node]);
            if (size > worstSize)
            {
                worstNode = node;
                worstSize = size;
            }
        }

        return new(state, worstNode, worstSize, expected[worstNode]);
    }

    /// <summary>The error that the unknown place of a jump may cause, if it is above the least that counts.</summary>
    private (double Error, string Warning)? JumpAbove(double least, long[] states, double largest)
    {
        long state = states.MaxBy(each => Jump.Sensitivity(FourierNumberOf(each)));
        double errorPerHeight = Jump.Sensitivity(FourierNumberOf(state)) / largest;

        // No jump is higher than twice the largest |u|, so most runs need no search.
        if (2 * reference.Largest * errorPerHeight <= least)
        {
            return null;
        }

        Jump jump = Jump.Highest(new(kept.Positions, count));
        Finding finding = FindingAt(state, jump.Height * errorPerHeight);
        return finding.Error > least ? (finding.Error, advice.OnJump(finding, state, jump)) : null;
    }

    /// <summary>The error that shorter steps would remove is that of time, and the rest is that of space.</summary>
    private string Describe(Finding finding, Deviation worst, double largest)
    {
        double fourierNumber = FourierNumberOf(worst.State);
        double withShorterSteps = fourierNumber < ResolvedFourierNumber
            ? reference.WithShorterSteps(fourierNumber, worst.Node)
            : worst.Expected;
        double ofTime = Math.Abs(ValuesOf(worst.State)[worst.Node] - withShorterSteps) / largest;
        double ofSpace = Math.Abs(withShorterSteps - worst.Expected) / largest;
        return advice.OnDeviation(finding, worst.State, worst.Node, ofTime, ofSpace);
    }

    /// <summary>The largest difference between a state and the reference, with the reference's value there.</summary>
    private readonly record struct Deviation(long State, int Node, double Size, double Expected);
}
