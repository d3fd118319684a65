namespace Motes.Expressions;

/// <summary>
/// A number that will be known only when compiled code runs. Arithmetic on terms computes nothing, but records a new
/// term in their <see cref="Expressions.Graph"/>. So a formula that is written over terms becomes code for every vector
/// width and for GPUs. A comparison gives a term that is 1 or 0, and a plain number stands for a constant term.
/// </summary>
internal sealed class Term(Operation operation, Term[] operands, double value = 0)
{
    public readonly Operation Operation = operation;

    public readonly Term[] Operands = operands;

    /// <summary>A constant's value, or an input's number.</summary>
    public readonly double Value = value;

    /// <summary>This is null for a constant that has not been used as an operand.</summary>
    public Graph? Graph;

    /// <summary>The term's place in its graph, which is later than those of its operands.</summary>
    public int Index;

    public bool IsConstant => Operation == Operation.Constant;

    public static implicit operator Term(double value) => new(Operation.Constant, [], value);

    public static Term operator -(Term a) => Of(Operation.Negate, a);

    public static Term operator +(Term a, Term b) => Of(Operation.Add, a, b);

    public static Term operator -(Term a, Term b) => Of(Operation.Subtract, a, b);

    public static Term operator *(Term a, Term b) => Of(Operation.Multiply, a, b);

    public static Term operator /(Term a, Term b) => Of(Operation.Divide, a, b);

    public static Term operator <(Term a, Term b) => Of(Operation.Less, a, b);

    public static Term operator >(Term a, Term b) => b < a;

    public static Term operator <=(Term a, Term b) => Of(Operation.LessOrEqual, a, b);

    public static Term operator >=(Term a, Term b) => b <= a;

    public static Term operator &(Term a, Term b) => Select(a, b, 0);

    public static Term operator |(Term a, Term b) => Select(a, 1, b);

    public static Term operator !(Term a) => Select(a, 0, 1);

    /// <summary>Records an operation, unless it can be simplified away or has been recorded before.</summary>
    [MethodImpl(NoInlining)]
    public static Term Of(Operation operation, params Term[] operands)
    {
        foreach (Term operand in operands)
        {
            if (!operand.IsConstant)
            {
                return Simplifier.Simplify(operation, operands) ?? operand.Graph!.Record(operation, operands);
            }
        }

        double[] values = new double[Arithmetic.MostOperands];
        for (int i = 0; i < operands.Length; i++)
        {
            values[i] = operands[i].Value;
        }

        return Arithmetic.Compute(operation, values);
    }

    public static Term Abs(Term a) => Of(Operation.Abs, a);

    public static Term Floor(Term a) => Of(Operation.Floor, a);

    public static Term Sqrt(Term a) => Of(Operation.Sqrt, a);

    public static Term Equal(Term a, Term b) => Of(Operation.Equal, a, b);

    public static Term Select(Term condition, Term then, Term otherwise) =>
        Of(Operation.Select, condition, then, otherwise);

    public static Term MultiplyAdd(Term a, Term b, Term c) => Of(Operation.MultiplyAdd, a, b, c);

    /// <summary>The smaller of two numbers, which is <paramref name="b"/> if either is NaN.</summary>
    public static Term Smaller(Term a, Term b) => Select(a < b, a, b);

    /// <summary>The larger of two numbers, which is <paramref name="b"/> if either is NaN.</summary>
    public static Term Larger(Term a, Term b) => Select(a > b, a, b);

    /// <summary>Limits a number to a range, and leaves NaN as it is.</summary>
    public static Term Clamp(Term a, Term least, Term most) => Smaller(most, Larger(least, a));

    public static Term IsFinite(Term a) => Abs(a) <= double.MaxValue;

    /// <summary>The largest of some numbers, found in pairs so that few comparisons wait for each other.</summary>
    public static Term Largest(Term[] terms)
    {
        int half = terms.Length / 2;
        return half == 0 ? terms[0] : Larger(Largest(terms[..half]), Largest(terms[half..]));
    }

    public bool Is(double constant) => IsConstant && Value == constant;
}
