using Motes.Expressions;

namespace Motes.Ode;

/// <summary>
/// Finds the functions whose zeros a step must not pass unseen. An integrator judges its error from a few samples of f,
/// so it would step over a short pulse, or a thin barrier, that lies between them. But the graph shows where such a
/// feature can be, namely where one of these functions is zero or nearly so.
/// </summary>
/// <remarks>
/// The stop function comes first, if there is one. The switches follow, each of which is zero where a kink or a jump
/// lies. Last come the flanks, which mark the smooth features. A denominator is a flank, since a peak lies where it is
/// small. An exponential or a saturating function has a flank that is zero where the function begins to change quickly,
/// as a Gaussian pulse does at its foot.
/// </remarks>
internal sealed class WatchedFunctions
{
    /// <summary>At an argument of this size, exp(−|x|) is 5%, which any integrator still notices.</summary>
    public const double FlankArgument = 3;

    private readonly HashSet<Term> varying;
    private readonly HashSet<Term> seen = [];
    private readonly List<Term> switches = [];
    private readonly List<Term> flanks = [];

    /// <param name="graph">Holds the terms.</param>
    /// <param name="outputs">The formulas to search. The last is the stop function, if there is one.</param>
    /// <param name="variables">The terms that change during a step.</param>
    /// <param name="hasStop">Whether there is a stop function.</param>
    public WatchedFunctions(Graph graph, Term[] outputs, Term[] variables, bool hasStop)
    {
        varying = [.. variables];
        foreach (Term term in graph.NeededFor(outputs))
        {
            if (Array.Exists(term.Operands, varying.Contains))
            {
                varying.Add(term);
                AddOnce(switches, SwitchOf(term));
                AddOnce(flanks, FlankOf(term));
                AddDenominators(DenominatorOf(term));
            }
        }

        FirstSwitch = hasStop ? 1 : 0;
        FirstFlank = FirstSwitch + switches.Count;
        Terms = hasStop ? [outputs[^1], .. switches, .. flanks] : [.. switches, .. flanks];
    }

    public Term[] Terms { get; }

    public int Count => Terms.Length;

    public int FirstSwitch { get; }

    public int FirstFlank { get; }

    public bool HasSwitches => FirstFlank > FirstSwitch;

    private static Term? SwitchOf(Term term) => term.Operation switch
    {
        Operation.Abs or Operation.Sign => term.Operands[0],
        Operation.Less or Operation.LessOrEqual or Operation.Minimum or Operation.Maximum =>
            Difference(term.Operands[0], term.Operands[1]),
        Operation.Floor => Term.Of(Operation.Sin, Math.PI * term.Operands[0]),
        _ => null,
    };

    /// <summary>The order of the two is fixed, so that x &lt; 1 and 1 &lt; x have the same switch.</summary>
    private static Term Difference(Term a, Term b) =>
        a.IsConstant || (!b.IsConstant && a.Index > b.Index) ? b - a : a - b;

    private static Term? DenominatorOf(Term term) => term.Operation switch
    {
        Operation.Divide => term.Operands[1],
        Operation.Power when !term.Operands[1].IsConstant || term.Operands[1].Value < 0 => term.Operands[0],
        _ => null,
    };

    private Term? FlankOf(Term term) => term.Operation switch
    {
        Operation.Exp or Operation.Expm1 or Operation.Sinh or Operation.Cosh or Operation.Tanh or Operation.Atan =>
            FlankArgument - Term.Abs(term.Operands[0]),
        Operation.Power when varying.Contains(term.Operands[1]) =>
            FlankArgument - Term.Abs(term.Operands[1] * Term.Of(Operation.Log, term.Operands[0])),
        _ => null,
    };

    /// <summary>
    /// A product or a root is small only where a factor is. Watching those lets r², r and r³ share one flank.
    /// </summary>
    private void AddDenominators(Term? denominator)
    {
        Stack<Term?> pending = new([denominator]);
        while (pending.TryPop(out Term? term))
        {
            if (term is null || !varying.Contains(term) || !seen.Add(term))
            {
                continue;
            }

            if (term.Operation is Operation.Multiply or Operation.Sqrt or Operation.Negate or Operation.Abs)
            {
                Array.ForEach(term.Operands, pending.Push);
            }
            else if (term.Operation is Operation.Power or Operation.Divide)
            {
                pending.Push(term.Operands[0]);
            }
            else if (!IsLeftToExponential(term))
            {
                flanks.Add(term);
            }
        }
    }

    /// <summary>
    /// A denominator such as cosh(x) or 1 + exp(x) varies only through a function that has a flank of its own. That
    /// flank allows longer steps.
    /// </summary>
    private bool IsLeftToExponential(Term denominator) => FlankOf(denominator) is not null
        || (denominator.Operation is Operation.Add or Operation.Subtract
            && Array.TrueForAll(denominator.Operands, each => !varying.Contains(each) || FlankOf(each) is not null));

    private static void AddOnce(List<Term> list, Term? function)
    {
        if (function is not null && !list.Contains(function))
        {
            list.Add(function);
        }
    }
}
