using static Motes.Expressions.Term;

namespace Motes.Expressions;

/// <summary>
/// Rewrites an operation in those that every processor has. The elementary functions are Motes's own, for two reasons.
/// .NET's vector functions let one lane's value change another's last digit, and ILGPU has none for CUDA.
/// </summary>
internal static class Lowering
{
    /// <summary>Takes operands that have been lowered already.</summary>
    public static Term Lower(Operation operation, Term[] operands)
    {
        Term a = operands[0];
        Term b = operands[^1];
        return operation switch
        {
            Operation.Sign => Select(a > 0, 1, Select(a < 0, -1, a)),
            Operation.Minimum => Select(Equal(a, a), Smaller(a, b), a),
            Operation.Maximum => Select(Equal(a, a), Larger(a, b), a),
            Operation.Cbrt => Powers.Cbrt(a),
            Operation.Power => Powers.Power(a, b),
            Operation.Exp => Exponentials.Exp(a),
            Operation.Expm1 => Exponentials.Expm1(a),
            Operation.Sinh => Exponentials.Sinh(a),
            Operation.Cosh => Exponentials.Cosh(a),
            Operation.Tanh => Exponentials.Tanh(a),
            Operation.Log => Logarithms.Log(a),
            Operation.Log1p => Logarithms.Log1p(a),
            Operation.Asinh => Logarithms.Asinh(a),
            Operation.Acosh => Logarithms.Acosh(a),
            Operation.Atanh => Logarithms.Atanh(a),
            Operation.Sin => Trigonometry.SinCos(a).Sin,
            Operation.Cos => Trigonometry.SinCos(a).Cos,
            Operation.Tan => Trigonometry.Tan(a),
            Operation.Asin => Trigonometry.Asin(a),
            Operation.Acos => Trigonometry.Acos(a),
            Operation.Atan => Trigonometry.Atan(a),
            Operation.Atan2 => Trigonometry.Atan2(a, b),
            _ => Of(operation, operands),
        };
    }
}
