using Motes.Expressions;

namespace Motes.Ode;

/// <summary>
/// Finds the functions whose zeros a step must not pass unseen. An integrator judges its error from a few samples of f,
/// so it would step over a short pulse, or a thin barrier, that lies between them. But the graph shows where such a
/// feature can be, namely where one of these functions is zero.
/// </summary>
/// <remarks>
/// The stop function comes first, if there is one. The switches follow, each of which is zero where a kink or a jump
/// lies. Last come the flanks. A flank is zero where the argument of an exponential or hyperbolic function enters the
/// range in which that function is far from constant, as it does at the foot of a Gaussian pulse.
/// </remarks>
internal sealed class WatchedFunctions
{
    // At an argument of this size such a function is within 5% of its limit, which any integrator still notices.
    private const double FlankArgument = 3;

    /// <param name="graph">Holds the terms.</param>
    /// <param name="outputs">The formulas to search. The last is the stop function, if there is one.</param>
    /// <param name="variables">The terms that change during a step.</param>
    /// <param name="hasStop">Whether there is a stop function.</param>
    public WatchedFunctions(Graph graph, Term[] outputs, Term[] variables, bool hasStop)
    {
        HashSet<Term> varying = [.. variables];
        HashSet<Term> seen = [];
        List<Term> switches = [];
        List<Term> flanks = [];
        foreach (Term term in graph.NeededFor(outputs))
        {
            if (!Array.Exists(term.Operands, varying.Contains))
            {
                continue;
            }

            varying.Add(term);
            if (SwitchOf(term) is Term found && seen.Add(found))
            {
                switches.Add(found);
            }

            if (FlankOf(term) is Term flank && seen.Add(flank))
            {
                flanks.Add(flank);
            }
        }

        SwitchCount = switches.Count;
        FirstFlank = SwitchCount + (hasStop ? 1 : 0);
        Terms = hasStop ? [outputs[^1], .. switches, .. flanks] : [.. switches, .. flanks];
    }

    public Term[] Terms { get; }

    public int Count => Terms.Length;

    public int SwitchCount { get; }

    public int FirstFlank { get; }

    private static Term? SwitchOf(Term term) => term.Operation switch
    {
        Operation.Abs or Operation.Sign => term.Operands[0],
        Operation.Less or Operation.LessOrEqual or Operation.Minimum or Operation.Maximum =>
            Difference(term.Operands[0], term.Operands[1]),
        Operation.Floor => Term.Of(Operation.Sin, Math.PI * term.Operands[0]),
        _ => null,
    };

    private static Term? FlankOf(Term term) =>
        term.Operation is Operation.Exp or Operation.Expm1 or Operation.Tanh or Operation.Cosh or Operation.Sinh
            ? FlankArgument - Term.Abs(term.Operands[0])
            : null;

    /// <summary>The order of the two is fixed, so that x &lt; 1 and 1 &lt; x have the same switch.</summary>
    private static Term Difference(Term a, Term b) => a.IsConstant || (!b.IsConstant && a.Index > b.Index) ? b - a : a - b;
}
