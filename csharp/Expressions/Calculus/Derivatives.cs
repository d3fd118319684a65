using static Motes.Expressions.Term;

namespace Motes.Expressions;

/// <summary>
/// The rules of differentiation. At a kink or a jump, the derivative is that of the branch that is taken. Throughout
/// this folder, null stands for a change that is known to be zero, and so costs no work.
/// </summary>
internal static class Derivatives
{
    // A result that underflows loses its digits, and a later division may magnify that error. This bounds it
    // generously.
    private const double UnderflowNoise = 1e-280;

    // A number whose square underflows is below 1e-161, and a tangent is kept below 1e50.
    private const double NegligibleChange = 1e-100;

    /// <summary>How some results change, to first order, when the given terms change by the given amounts.</summary>
    public static Term[] Forward(Term[] results, Term[] variables, Term[] changes) =>
        Propagate(results, variables, changes, (term, ofOperands) => ChangeOf(term, ofOperands, change => change));

    /// <summary>
    /// Bounds the rounding error of each result, given that of each variable, in units of the machine's precision. Each
    /// operation adds its own rounding, and the derivatives carry all of it to the results. A result in which large
    /// terms cancel gets a bound far above its own magnitude.
    /// </summary>
    public static Term[] RoundingNoise(Term[] results, Term[] variables, Term[] ofVariables) =>
        Propagate(results, variables, ofVariables, NoiseOf);

    /// <summary>
    /// The derivative of a term by one of its operands. The term must not be one that chooses among its operands.
    /// </summary>
    public static Term? Partial(Term term, int operand)
    {
        Term a = term.Operands[0];
        Term b = term.Operands[^1];
        bool isFirst = operand == 0;
        return term.Operation switch
        {
            Operation.Negate => -1,
            Operation.Abs => Select(a < 0, -1, 1),
            Operation.Sqrt => 0.5 / term,
            Operation.Cbrt => 1 / (3 * (term * term)),
            Operation.Exp => term,
            Operation.Expm1 => Of(Operation.Exp, a),
            Operation.Log => 1 / a,
            Operation.Log1p => 1 / (1 + a),
            Operation.Sin => Of(Operation.Cos, a),
            Operation.Cos => -Of(Operation.Sin, a),
            Operation.Tan => 1 + (term * term),
            Operation.Asin => 1 / Sqrt(1 - (a * a)),
            Operation.Acos => -1 / Sqrt(1 - (a * a)),
            Operation.Atan => 1 / (1 + (a * a)),
            Operation.Sinh => Of(Operation.Cosh, a),
            Operation.Cosh => Of(Operation.Sinh, a),
            Operation.Tanh => 1 - (term * term),
            Operation.Asinh => 1 / Sqrt((a * a) + 1),
            Operation.Acosh => 1 / Sqrt((a * a) - 1),
            Operation.Atanh => 1 / (1 - (a * a)),
            Operation.Add => 1,
            Operation.Subtract => isFirst ? 1 : -1,
            Operation.Multiply => isFirst ? b : a,
            Operation.Divide => isFirst ? 1 / b : -term * (1 / b),
            Operation.Power => isFirst ? PowerByBase(term) : term * Of(Operation.Log, a),
            Operation.Atan2 => (isFirst ? b : -a) / ((a * a) + (b * b)),
            _ => (Term?)null,
        };
    }

    /// <summary>
    /// If a term chooses between its last two operands, returns the condition under which it takes the first of them.
    /// </summary>
    public static Term? ChoiceOf(Term term) => term.Operation switch
    {
        Operation.Select => term.Operands[0],
        Operation.Minimum => term.Operands[0] < term.Operands[1],
        Operation.Maximum => term.Operands[0] > term.Operands[1],
        _ => null,
    };

    public static Term? Sum(Term? a, Term? b) => a is null ? b : b is null ? a : a + b;

    // The form b·a^b/a is the cheaper one, but it has no value where a is zero. A negative power has none there anyway.
    private static Term PowerByBase(Term power)
    {
        Term a = power.Operands[0];
        Term b = power.Operands[1];
        return b.IsConstant && b.Value < 0 ? b * (power * (1 / a)) : b * Of(Operation.Power, a, b - 1);
    }

    /// <summary>The chain rule for one term. Each partial derivative first goes through a given function.</summary>
    private static Term? ChangeOf(Term term, Term?[] changes, Func<Term, Term> adjust)
    {
        if (ChoiceOf(term) is Term condition)
        {
            return Select(condition, changes[^2] ?? 0, changes[^1] ?? 0);
        }

        Term? sum = null;
        for (int operand = 0; operand < changes.Length; operand++)
        {
            if (changes[operand] is Term change && Partial(term, operand) is Term partial)
            {
                sum = Sum(sum, Select(IsFalseInfinity(term, operand, partial, change), 0, adjust(partial) * change));
            }
        }

        return sum;
    }

    /// <summary>
    /// Whether a product in the chain rule would be infinite or NaN, although the term hardly changes.
    /// </summary>
    private static Term IsFalseInfinity(Term term, int operand, Term partial, Term change) => term.Operation switch
    {
        // A root has an infinite slope at zero. But the length of a vector that is zero, or whose square has
        // underflowed, changes only by a finite amount. Its square then has next to no change.
        Operation.Sqrt or Operation.Cbrt or Operation.Power =>
            Equal(term.Operands[0], 0) & (Abs(change) < NegligibleChange),

        // In 1/(1 + exp(x)), the denominator and its change overflow where the quotient is flat.
        Operation.Divide when operand == 1 => Equal(partial, 0),
        _ => 0,
    };

    private static Term? NoiseOf(Term term, Term?[] ofOperands)
    {
        // The rounding of any other operation is no larger than what its operands have brought in already.
        bool isFunction = Arithmetic.IsFunctionOfOne(term.Operation) || term.Operation == Operation.Power;
        bool addsExactNumber =
            term.Operation is Operation.Add or Operation.Subtract && (ofOperands[0] is null || ofOperands[1] is null);
        Term? carried = ChangeOf(term, ofOperands, Abs);
        Term? noise = isFunction || addsExactNumber ? Sum(carried, Abs(term)) : carried;
        bool mayUnderflow =
            isFunction || (term.Operation == Operation.Multiply && Array.IndexOf(ofOperands, null) < 0);
        return mayUnderflow ? Sum(noise, UnderflowNoise) : noise;
    }

    /// <summary>Carries a number for each variable through the graph, by a rule for one term.</summary>
    private static Term[] Propagate(Term[] results, Term[] variables, Term[] seeds, Func<Term, Term?[], Term?> rule)
    {
        Graph graph = variables[0].Graph!;
        List<Term> needed = graph.NeededFor(results);
        Term?[] values = new Term?[graph.Count];
        for (int i = 0; i < variables.Length; i++)
        {
            values[variables[i].Index] = seeds[i];
        }

        foreach (Term term in needed)
        {
            Term?[] ofOperands = Array.ConvertAll(term.Operands, operand => values[operand.Index]);
            if (values[term.Index] is null && Array.Exists(ofOperands, value => value is not null))
            {
                values[term.Index] = rule(term, ofOperands);
            }
        }

        return Array.ConvertAll(results, result => (result.IsConstant ? null : values[result.Index]) ?? 0);
    }
}
