using static Motes.Expressions.Term;

namespace Motes.Expressions;

/// <summary>
/// Expands formulas in Taylor series, one order after another, given the series of their variables. A term's
/// coefficient of order k follows from its operands' coefficients up to k, and its own below k. The recurrences are in
/// chapter 13 of Griewank and Walther, Evaluating Derivatives (2008).
/// </summary>
/// <remarks>
/// A coefficient that is known to be zero is null, as are those of the orders still to come. Terms that no result needs
/// in the end are dropped when the routine is compiled. The series of a kink or a jump continues the branch that is
/// taken at order zero, so it holds only until the branch changes.
/// </remarks>
internal sealed class TaylorSeries
{
    private readonly int highestOrder;
    private readonly Dictionary<Term, Term?[]> series = [];

    // These are the terms whose series must be computed, each after its operands.
    private readonly List<Term> varying = [];

    /// <summary>The caller sets each variable's coefficient of an order before it calls <see cref="Extend"/>.</summary>
    public TaylorSeries(Term[] results, Term[] variables, int highestOrder)
    {
        this.highestOrder = highestOrder;
        foreach (Term variable in variables)
        {
            series[variable] = NewSeries(variable);
        }

        // A function's recurrence needs the series of its derivative, as the sine needs the cosine. That may bring in
        // further functions.
        List<Term> wanted = [.. results];
        while (wanted.Count > 0)
        {
            List<Term> needed = variables[0].Graph!.NeededFor(wanted);
            wanted = [];
            foreach (Term term in needed)
            {
                if (!Varies(term) && Array.Exists(term.Operands, Varies))
                {
                    series[term] = NewSeries(term);
                    varying.Add(term);
                    AddDerivativesNeeded(term, wanted);
                }
            }
        }
    }

    /// <summary>A term's coefficients, from order zero. Those that have not been computed yet are null.</summary>
    public Term?[] this[Term term] => series.TryGetValue(term, out Term?[]? known) ? known : NewSeries(term);

    /// <summary>Computes every term's coefficient of the next order, k.</summary>
    public void Extend(int k)
    {
        foreach (Term term in varying)
        {
            series[term][k] = Coefficient(term, k);
        }
    }

    private static Term? Scale(Term? coefficient, Term factor) => coefficient is null ? null : coefficient * factor;

    private static Term? Negate(Term? coefficient) => coefficient is null ? null : -coefficient;

    private static Term? AddProduct(Term? sum, Term? a, Term? b) =>
        a is null || b is null ? sum : sum is null ? a * b : MultiplyAdd(a, b, sum);

    /// <summary>
    /// Sums a(j)·b[k − j] for j from first to last. The coefficients of the highest orders are the last to be known, so
    /// the sum begins in the middle, and the processor can start on it early.
    /// </summary>
    private static Term? Convolve(Func<int, Term?> a, Term?[] b, int k, int first, int last)
    {
        Term? sum = null;
        for (int low = k / 2; low >= 0; low--)
        {
            int high = k - low;
            if (low >= first && low <= last && b[high] is not null)
            {
                sum = AddProduct(sum, a(low), b[high]);
            }

            if (high != low && high >= first && high <= last && b[low] is not null)
            {
                sum = AddProduct(sum, a(high), b[low]);
            }
        }

        return sum;
    }

    /// <summary>Sums a[j]·a[k − j] for j from first to k − first, in which most products come twice.</summary>
    private static Term? ConvolveWithItself(Term?[] a, int k, int first)
    {
        Term? half = Convolve(j => a[j], a, k, first, (k - 1) / 2);
        Term? middle = k % 2 == 0 ? a[k / 2] : null;
        return AddProduct(AddProduct(null, middle, middle), half, 2);
    }

    /// <summary>Whether a term's series comes from that of its derivative, by <see cref="FromDerivative"/>.</summary>
    private bool UsesDerivative(Term term) =>
        Arithmetic.IsFunctionOfOne(term.Operation) || term.Operation == Operation.Atan2
        || (term.Operation == Operation.Power && Varies(term.Operands[1]));

    private void AddDerivativesNeeded(Term term, List<Term> wanted)
    {
        for (int operand = 0; operand < term.Operands.Length && UsesDerivative(term); operand++)
        {
            if (Varies(term.Operands[operand]))
            {
                wanted.Add(PartialOf(term, operand));
            }
        }
    }

    // The derivative of a^b by a is given as b·a^b/a, since a^(b − 1) would need a^(b − 2), and so on without end.
    private static Term PartialOf(Term term, int operand) => term.Operation == Operation.Power && operand == 0
        ? term.Operands[1] * term / term.Operands[0]
        : Derivatives.Partial(term, operand)!;

    private bool Varies(Term term) => series.ContainsKey(term);

    private Term?[] NewSeries(Term term)
    {
        Term?[] coefficients = new Term?[highestOrder + 1];
        coefficients[0] = term;
        return coefficients;
    }

    private Term? Coefficient(Term term, int k)
    {
        Term?[] a = this[term.Operands[0]];
        Term?[] b = this[term.Operands[^1]];
        Term?[] own = series[term];
        if (Derivatives.ChoiceOf(term) is Term condition)
        {
            Term? first = this[term.Operands[^2]][k];
            return first is null && b[k] is null ? null : Select(condition, first ?? 0, b[k] ?? 0);
        }

        return term.Operation switch
        {
            _ when UsesDerivative(term) => FromDerivative(term, k),
            Operation.Negate => Negate(a[k]),
            Operation.Abs => Scale(a[k], Derivatives.Partial(term, 0)!),
            Operation.Add => Derivatives.Sum(a[k], b[k]),
            Operation.Subtract => Derivatives.Sum(a[k], Negate(b[k])),
            Operation.Multiply => a == b ? ConvolveWithItself(a, k, first: 0) : Convolve(j => a[j], b, k, 0, k),

            // These two follow from own·b = a, and from own·own = a.
            Operation.Divide => Scale(Derivatives.Sum(a[k], Negate(Convolve(j => b[j], own, k, 1, k))), 1 / b[0]!),
            Operation.Sqrt => Scale(Derivatives.Sum(a[k], Negate(ConvolveWithItself(own, k, first: 1))), 0.5 / term),

            // This follows from own′·a = b·own·a′, for an exponent b that does not vary.
            Operation.Power => Scale(
                Convolve(j => Scale(a[j], (b[0]! * ((double)j / k)) - ((double)(k - j) / k)), own, k, 1, k), 1 / a[0]!),

            // The rest are constant between their jumps.
            Operation.Sign or Operation.Floor or Operation.Less or Operation.LessOrEqual or Operation.Equal => null,
            _ => throw new InvalidOperationException($"{term.Operation} has no rule for its series."),
        };
    }

    /// <summary>The coefficient of f(a) that follows from the chain rule, f(a)′ = g·a′, where g is df/da.</summary>
    private Term? FromDerivative(Term term, int k)
    {
        Term? sum = null;
        for (int operand = 0; operand < term.Operands.Length; operand++)
        {
            if (!Varies(term.Operands[operand]))
            {
                continue;
            }

            Term?[] a = this[term.Operands[operand]];
            Term g = PartialOf(term, operand);
            Term?[] own = series[term];
            if (term.Operands.Length == 1 && g.Operation == Operation.Divide && g.Operands[0].Is(1))
            {
                // Where g is 1/d, as for a logarithm, f(a)′·d = a′ does without the series of g.
                Term? known = Convolve(j => Scale(own[j], j), this[g.Operands[1]], k, 1, k - 1);
                return Scale(AddProduct(a[k], known, -1.0 / k), g);
            }

            bool isNegated = g.Operation == Operation.Negate;
            Term? part = Convolve(j => Scale(a[j], j), this[isNegated ? g.Operands[0] : g], k, 1, k);
            sum = Derivatives.Sum(sum, isNegated ? Negate(part) : part);
        }

        return Scale(sum, 1.0 / k);
    }
}
