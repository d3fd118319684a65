namespace Motes.Expressions;

/// <summary>
/// Holds terms in the order in which they were recorded. An operation on the same operands is recorded only once,
/// which removes common subexpressions.
/// </summary>
internal sealed class Graph
{
    private readonly List<Term> terms = [];
    private readonly HashSet<Term> known = new(new SameRecipe());

    public int Count => terms.Count;

    public Term Input(int number) => Keep(new(Operation.Input, [], number));

    /// <summary>Returns the graph's own copy of a constant, and any other term as it is.</summary>
    public Term Adopt(Term term) => term.Graph == this ? term : Keep(new(Operation.Constant, [], term.Value));

    /// <summary>Records an operation as it stands. Formulas go through <see cref="Term.Of"/> instead.</summary>
    public Term Record(Operation operation, Term[] operands)
    {
        for (int i = 0; i < operands.Length; i++)
        {
            operands[i] = Adopt(operands[i]);
        }

        if (operation is Operation.Add or Operation.Multiply && operands[0].Index > operands[1].Index)
        {
            operands = [operands[1], operands[0]];
        }

        return Keep(new(operation, operands));
    }

    /// <summary>Lists some results and all terms that they depend on, with each term after its operands.</summary>
    public List<Term> NeededFor(IEnumerable<Term> results)
    {
        List<Term> adopted = [];
        foreach (Term result in results)
        {
            adopted.Add(Adopt(result));
        }

        bool[] isNeeded = new bool[Count];
        foreach (Term result in adopted)
        {
            isNeeded[result.Index] = true;
        }

        List<Term> needed = [];
        for (int index = Count - 1; index >= 0; index--)
        {
            if (isNeeded[index])
            {
                needed.Add(terms[index]);
                foreach (Term operand in terms[index].Operands)
                {
                    isNeeded[operand.Index] = true;
                }
            }
        }

        needed.Reverse();
        return needed;
    }

    private Term Keep(Term term)
    {
        if (known.TryGetValue(term, out Term? earlier))
        {
            return earlier;
        }

        term.Graph = this;
        term.Index = terms.Count;
        terms.Add(term);
        known.Add(term);
        return term;
    }

    /// <summary>Constants are compared bit by bit, so that 0 differs from −0, and NaN equals itself.</summary>
    private sealed class SameRecipe : IEqualityComparer<Term>
    {
        // Any large odd number would serve to mix the parts of a hash code.
        private const long Mixer = 0x5851F42D4C957F2D;

        public bool Equals(Term? one, Term? other)
        {
            if (one!.Operation != other!.Operation || BitsOf(one) != BitsOf(other))
            {
                return false;
            }

            for (int i = 0; i < one.Operands.Length; i++)
            {
                if (one.Operands[i] != other.Operands[i])
                {
                    return false;
                }
            }

            return true;
        }

        public int GetHashCode(Term term)
        {
            long hash = (BitsOf(term) + (int)term.Operation) * Mixer;
            foreach (Term operand in term.Operands)
            {
                hash = (hash + operand.Index) * Mixer;
            }

            return hash.GetHashCode();
        }

        private static long BitsOf(Term term) => BitConverter.DoubleToInt64Bits(term.Value);
    }
}
