using Motes.Accuracy;
using Motes.Compute;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Heat;

/// <summary>
/// Measures the error of a finished run, by comparing states that it has kept with a <see cref="RodReference"/>. It
/// needs nothing but those states, so a checkpoint has nothing to remember for it.
/// </summary>
internal sealed unsafe class RodCheck(
    Workspace workspace, HeatSettings settings, Schedule schedule, Snapshots kept, int count)
{
    // The error of diffusion rises and falls slowly with the logarithm of the time. So the number of each state that is
    // compared is this many times that of the one before, and a peak between two of them is missed by at most 15%.
    private const int StateRatio = 3;

    // A tighter tolerance of an iterative solver cannot add up to an error that is worth a warning.
    private const double LooseRtol = 1e-3;

    private readonly RodReference reference = new(new(kept.Positions, count), settings);
    private readonly double* expected = workspace.Arena.Alloc<double>(count);

    /// <summary>Reports the largest error of u relative to the largest |u|, and warns if that is large.</summary>
    public void Report(ComputeOptions options)
    {
        Deviation worst = default;
        double largest = reference.Largest;
        foreach (long state in StatesToCompare(last: *kept.Count - 1))
        {
            Deviation deviation = Compare(state);
            worst = deviation.Size > worst.Size ? deviation : worst;
            largest = Math.Max(largest, HostArray.MaxAbs(ValuesOf(state), count));
            workspace.Meter.Add(0);
        }

        Finding finding = new() { Error = largest > 0 ? worst.Size / largest : 0, Time = kept.Times[worst.State] };
        options.ReportError(finding.Error, finding.IsLoud ? Describe(finding, worst, largest) : null);
    }

    private static IEnumerable<long> StatesToCompare(long last)
    {
        for (long state = 1; state < last; state *= StateRatio)
        {
            yield return state;
        }

        if (last > 0)
        {
            yield return last;
        }
    }

    private double* ValuesOf(long state) => kept.Positions + (state * count);

    private double FourierNumberOf(long state) => settings.FourierNumber(kept.Times[state]);

    [MethodImpl(AggressiveOptimization)]
    private Deviation Compare(long state)
    {
        reference.OfEquation(FourierNumberOf(state), expected);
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

    /// <summary>The error that shorter steps would remove is that of time, and the rest is that of space.</summary>
    private string Describe(Finding finding, Deviation worst, double largest)
    {
        reference.WithShorterSteps(FourierNumberOf(worst.State), expected);
        double ofTime = Math.Abs(ValuesOf(worst.State)[worst.Node] - expected[worst.Node]) / largest;
        double ofSpace = Math.Abs(expected[worst.Node] - worst.Expected) / largest;

        // The larger part is always named, and the other if it would give a warning by itself.
        double leastNamed = Math.Min(Math.Max(ofTime, ofSpace), Finding.MostQuietError);
        List<string> sentences = [Invariant(
            $"u is off by {finding.Size} of its largest value, at node {worst.Node} and t = {finding.Time:G4}")];
        if (ofTime >= leastNamed)
        {
            sentences.AddRange(AdviceOnTime(worst.State));
        }

        if (ofSpace >= leastNamed)
        {
            sentences.Add("The nodes are too far apart in space for the shape of u there: use a smaller dx");
        }

        if (worst.State == 1 && *kept.Count > 2)
        {
            sentences.Add("This is the first state kept after the start; a larger save_every would skip it");
        }

        return string.Join(". ", sentences);
    }

    private List<string> AdviceOnTime(long state)
    {
        // After a sharp start, the first step is wrong by the same share however short it is.
        bool isKeptByStep = state < *kept.Count - 1;
        List<string> sentences = ["The time step is too long: use a smaller dt" +
            (isKeptByStep ? ", and raise save_every to keep the same times" : "")];

        // Above 1, Crank-Nicolson no longer obeys the maximum principle.
        double r = settings.FourierNumber(schedule.Dt);
        if (settings.Scheme == HeatScheme.CrankNicolson && r > 1)
        {
            sentences.Add(Invariant($"Since kappa * dt / dx^2 is {r:G3}, any sharp feature of u0 rings under ") +
                "Crank-Nicolson; scheme='btcs' damps it");
        }

        SolverSettings solver = settings.Solver;
        bool mayIterate = solver.Method is not (SolverMethod.Thomas or SolverMethod.Direct);
        if (mayIterate && solver.Rtol > LooseRtol)
        {
            sentences.Add(Invariant($"The solver's rtol of {solver.Rtol:G3} may also be to blame: use a smaller one"));
        }

        return sentences;
    }

    /// <summary>The largest difference between a state and the reference, with the reference's value there.</summary>
    private readonly record struct Deviation(long State, int Node, double Size, double Expected);
}
