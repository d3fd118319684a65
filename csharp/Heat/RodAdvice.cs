using Motes.Accuracy;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Heat;

/// <summary>Words the warning about a rod's error: its size, its likely cause and the remedy.</summary>
internal sealed class RodAdvice(HeatSettings settings, Schedule schedule)
{
    // A tighter tolerance of an iterative solver cannot add up to an error that is worth a warning.
    private const double LooseRtol = 1e-3;

    /// <summary>For an error that has been measured at a node, with the parts that are due to time and space.</summary>
    public string OnDeviation(Finding finding, long state, int node, double ofTime, double ofSpace)
    {
        List<string> sentences =
            [Invariant($"u is off by {finding.Size} of its largest value, at node {node} and t = {finding.Time:G4}")];

        // The larger part is always named, and the other if it would give a warning by itself.
        double leastNamed = Math.Min(Math.Max(ofTime, ofSpace), Finding.MostQuietError);
        if (ofTime >= leastNamed)
        {
            sentences.AddRange(OnTime(state));
        }

        if (ofSpace >= leastNamed)
        {
            sentences.Add("The nodes are too far apart in space for the shape of u there: use a smaller dx");
        }

        return Paragraph(sentences, state);
    }

    public string OnJump(Finding finding, long state, Jump jump) => Paragraph(
        [
            Invariant($"u may be off by {finding.Size} of its largest value at t = {finding.Time:G4}"),
            Invariant($"The nodes are too far apart in space to tell where u0 jumps after node {jump.Node}, ") +
            "and so early that still matters: use a smaller dx",
        ],
        state);

    private string Paragraph(List<string> sentences, long state)
    {
        if (state == 1 && schedule.Snapshots > 2)
        {
            sentences.Add("If you do not need so early a state, a larger save_every skips it");
        }

        return string.Join(". ", sentences);
    }

    private IEnumerable<string> OnTime(long state)
    {
        // After a sharp start, the first step is wrong by the same share however short it is.
        bool isLast = state == schedule.Snapshots - 1;
        yield return "The time step is too long: use a smaller dt" +
            (isLast ? "" : ", and raise save_every to keep the same times");

        // Above 1, Crank-Nicolson no longer obeys the maximum principle.
        double r = settings.FourierNumber(schedule.Dt);
        if (settings.Scheme == HeatScheme.CrankNicolson && r > 1)
        {
            yield return Invariant($"Since kappa * dt / dx^2 is {r:G3}, any sharp feature of u0 rings under ") +
                "Crank-Nicolson; scheme='btcs' damps it";
        }

        SolverSettings solver = settings.Solver;
        bool mayIterate = solver.Method is not (SolverMethod.Thomas or SolverMethod.Direct);
        if (mayIterate && solver.Rtol > LooseRtol)
        {
            yield return Invariant($"The solver's rtol of {solver.Rtol:G3} may also be to blame: use a smaller one");
        }
    }
}
