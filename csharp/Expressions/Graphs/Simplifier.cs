namespace Motes.Expressions;

/// <summary>
/// Rewrites an operation in a cheaper or a more usual form, in which more subexpressions turn out to be common. Every
/// rule holds for infinities and NaN too. So 0·x is left alone, since it is not zero for those.
/// </summary>
internal static class Simplifier
{
    /// <summary>Returns null if no rule applies. At least one operand is not a constant.</summary>
    public static Term? Simplify(Operation operation, Term[] operands)
    {
        Term a = operands[0];
        return operation switch
        {
            Operation.Negate => Negated(a),
            Operation.Abs when a.Operation is Operation.Negate or Operation.Abs => Term.Abs(a.Operands[0]),
            Operation.Add => SimplifySum(a, operands[1]) ?? SimplifySum(operands[1], a),
            Operation.Subtract when operands[1].Is(0) => a,
            Operation.Subtract when Negated(operands[1]) is Term b => a + b,
            Operation.Subtract when Negated(a) is Term positive => -(positive + operands[1]),
            Operation.MultiplyAdd => SimplifyFused(a, operands[1], operands[2]),
            Operation.Multiply => SimplifyProduct(a, operands[1]) ?? SimplifyProduct(operands[1], a),
            Operation.Divide => SimplifyQuotient(a, operands[1]),
            Operation.Power when operands[1].IsConstant => SimplifyPower(a, operands[1].Value),
            Operation.Select when a.IsConstant => a.Is(0) ? operands[2] : operands[1],
            Operation.Select when operands[1] == operands[2] => operands[1],
            _ => null,
        };
    }

    /// <summary>A power with a whole exponent of at least 1, by repeated squaring.</summary>
    public static Term WholePower(Term a, int exponent)
    {
        if (exponent == 1)
        {
            return a;
        }

        Term half = WholePower(a, exponent / 2);
        return exponent % 2 == 0 ? half * half : half * half * a;
    }

    /// <summary>Returns x for a term −x, and null for any other.</summary>
    private static Term? Negated(Term term) => term.Operation == Operation.Negate ? term.Operands[0] : null;

    private static Term? SimplifySum(Term a, Term b) => b.Is(0) ? a : Negated(b) is Term positive ? a - positive : null;

    private static Term? SimplifyProduct(Term a, Term b)
    {
        if (b.Is(1) || b.Is(-1))
        {
            return b.Is(1) ? a : -a;
        }

        // A minus sign moves into a constant, or else outwards, where a sum may absorb it.
        return Negated(a) is not Term positive ? null : b.IsConstant ? positive * -b.Value : -(positive * b);
    }

    private static Term? SimplifyFused(Term a, Term b, Term c)
    {
        Term? positiveA = Negated(a);
        Term? positiveB = Negated(b);
        if ((positiveA is null) != (positiveB is null))
        {
            return Term.Of(Operation.MultiplyAddNegated, positiveA ?? a, positiveB ?? b, c);
        }

        // The product now has no minus sign, or two that cancel.
        if (Negated(c) is Term positiveC)
        {
            return Term.Of(Operation.MultiplySubtract, positiveA ?? a, positiveB ?? b, positiveC);
        }

        return positiveA is null ? null : Term.MultiplyAdd(positiveA, positiveB!, c);
    }

    private static Term? SimplifyQuotient(Term a, Term b)
    {
        if (b.IsConstant && double.IsNormal(b.Value) && double.IsPow2(Math.Abs(b.Value)))
        {
            return a * (1 / b.Value);
        }

        return Negated(a) is Term positive ? -(positive / b) : null;
    }

    private static Term? SimplifyPower(Term a, double exponent) => exponent switch
    {
        0 => (Term)1,
        0.5 => Term.Sqrt(a),
        -1 => 1 / a,

        // Unlike a general power, a product has a Taylor series where the base is zero.
        >= 1 when double.IsInteger(exponent) && Arithmetic.IsSimpleExponent(exponent) => WholePower(a, (int)exponent),
        _ => null,
    };
}
