using Motes.Expressions;

namespace Motes.Ode;

/// <summary>
/// Finds the functions that every step must resolve. An integrator judges its error from a few samples of f, so it
/// would step over a short pulse, or a thin barrier, that lies between them. But the formulas show where such a feature
/// can be. Each <see cref="WatchKind"/> is one sign of it, and <see cref="StepWatch"/> says what is asked of each.
/// </summary>
internal sealed class WatchedFunctions
{
    /// <summary>At an argument of this size, exp(−|u|) is 5%, which any integrator still notices.</summary>
    public const double FlankArgument = 3;

    // A power is high if its exponent is larger in size than this. The integrators follow a lower one unaided.
    private const double LowestHighExponent = 16;

    // An exponent that is not a constant is taken to be this large.
    private const double UnknownExponent = 100;

    private readonly HashSet<Term> varying;
    private readonly HashSet<Term> denominatorsSeen = [];
    private readonly List<WatchedFunction> functions = [];

    /// <param name="graph">Holds the terms.</param>
    /// <param name="outputs">The formulas to search. The last is the stop function, if there is one.</param>
    /// <param name="variables">The terms that change during a step.</param>
    /// <param name="hasStop">Whether there is a stop function. It then becomes the first of the watched ones.</param>
    public WatchedFunctions(Graph graph, Term[] outputs, Term[] variables, bool hasStop)
    {
        varying = [.. variables];
        Add(hasStop ? outputs[^1] : null, WatchKind.Stop);
        foreach (Term term in graph.NeededFor(outputs))
        {
            if (Array.Exists(term.Operands, varying.Contains))
            {
                varying.Add(term);
                Add(SwitchOf(term), WatchKind.Switch);
                Add(FlankOf(term), WatchKind.Flank);
                AddDenominators(DenominatorOf(term));
                AddBaseOf(term);
            }
        }

        List<Term> withSharpZeros = functions.FindAll(each => each.HasSharpZero).ConvertAll(each => each.Term);
        foreach (Term term in graph.NeededFor(withSharpZeros))
        {
            bool oscillates = term.Operation is Operation.Sin or Operation.Cos or Operation.Tan;
            Add(oscillates && varying.Contains(term) ? term.Operands[0] : null, WatchKind.Phase);
        }
    }

    public int Count => functions.Count;

    public bool HasSwitches => functions.Exists(each => each.Kind == WatchKind.Switch);

    public int SharpZeroCount => functions.FindAll(each => each.HasSharpZero).Count;

    public Term[] Terms => [.. functions.ConvertAll(each => each.Term)];

    public WatchedFunction this[int place] => functions[place];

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

    private void AddBaseOf(Term term)
    {
        if (term.Operation == Operation.Power && varying.Contains(term.Operands[0]))
        {
            double exponent = term.Operands[1].IsConstant ? Math.Abs(term.Operands[1].Value) : UnknownExponent;
            Add(exponent > LowestHighExponent ? term.Operands[0] : null, WatchKind.Base, exponent);
        }
    }

    /// <summary>A product or a root is small only where a factor is. So r², r and r³ need only one watch.</summary>
    private void AddDenominators(Term? denominator)
    {
        Stack<Term?> pending = new([denominator]);
        while (pending.TryPop(out Term? term))
        {
            if (term is null || !varying.Contains(term) || !denominatorsSeen.Add(term))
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
                Add(term, WatchKind.Denominator);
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

    private void Add(Term? term, WatchKind kind, double exponent = 0)
    {
        bool IsAlike(WatchedFunction other) => other.Term == term && other.Kind == kind && other.Exponent >= exponent;
        if (term is not null && !functions.Exists(IsAlike))
        {
            functions.Add(new(term, kind, exponent));
        }
    }
}
