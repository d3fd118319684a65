namespace Motes.Expressions;

/// <summary>Carries out one operation on plain numbers, as folding constants and evaluating on the host need.</summary>
internal static class Arithmetic
{
    public const int MostOperands = 4;

    /// <summary>
    /// A double's bits hold this many binary digits after its first one, and its exponent above them.
    /// </summary>
    public const int FractionBits = 52;

    /// <summary>A double's bits hold its exponent plus this number.</summary>
    public const int ExponentBias = 1023;

    /// <summary>These bits hold a double's sign, its exponent and its first 17 binary digits.</summary>
    public const ulong LeadingDigitsMask = ulong.MaxValue << (FractionBits - 16);

    // Up to this exponent, repeated products stay within a few roundings of the true power.
    private const double LargestSimpleExponent = 16;

    /// <summary>Whether a power with this exponent needs only products, a root and a division.</summary>
    public static bool IsSimpleExponent(double exponent) =>
        double.IsInteger(2 * exponent) && Math.Abs(exponent) <= LargestSimpleExponent;

    /// <summary>
    /// Whether an operation is an elementary function of one operand, for which a processor has no instruction.
    /// </summary>
    public static bool IsFunctionOfOne(Operation operation) => operation is >= Operation.Cbrt and <= Operation.Atanh;

    /// <summary>The number of operands of an operation that a caller may use.</summary>
    public static int OperandsOf(Operation operation) => operation switch
    {
        <= Operation.Input => 0,
        <= Operation.Atanh => 1,
        <= Operation.Equal => 2,
        _ => 3,
    };

    public static double Compute(Operation operation, ReadOnlySpan<double> operands)
    {
        double a = operands[0];
        double b = operands[1];
        double c = operands[2];
        return operation switch
        {
            Operation.Negate => -a,
            Operation.Abs => Math.Abs(a),
            Operation.Sign => a > 0 ? 1 : a < 0 ? -1 : a,
            Operation.Floor => Math.Floor(a),
            Operation.Sqrt => Math.Sqrt(a),
            Operation.Cbrt => Math.Cbrt(a),
            Operation.Exp => Math.Exp(a),
            Operation.Expm1 => Expm1(a),
            Operation.Log => Math.Log(a),
            Operation.Log1p => Log1p(a),
            Operation.Sin => Math.Sin(a),
            Operation.Cos => Math.Cos(a),
            Operation.Tan => Math.Tan(a),
            Operation.Asin => Math.Asin(a),
            Operation.Acos => Math.Acos(a),
            Operation.Atan => Math.Atan(a),
            Operation.Sinh => Math.Sinh(a),
            Operation.Cosh => Math.Cosh(a),
            Operation.Tanh => Math.Tanh(a),
            Operation.Asinh => Math.Asinh(a),
            Operation.Acosh => Math.Acosh(a),
            Operation.Atanh => Math.Atanh(a),
            Operation.Add => a + b,
            Operation.Subtract => a - b,
            Operation.Multiply => a * b,
            Operation.Divide => a / b,
            Operation.Power => Math.Pow(a, b),
            Operation.Atan2 => Math.Atan2(a, b),
            Operation.Minimum => Math.Min(a, b),
            Operation.Maximum => Math.Max(a, b),
            Operation.Less => a < b ? 1 : 0,
            Operation.LessOrEqual => a <= b ? 1 : 0,
            Operation.Equal => a == b ? 1 : 0,
            Operation.Select => a == 0 ? c : b,
            Operation.MultiplyAdd => Math.FusedMultiplyAdd(a, b, c),
            Operation.PowerOfTwo => PowerOfTwo(a),
            Operation.Exponent => Exponent(a),
            Operation.LeadingDigits => LeadingDigits(a),
            _ => throw new InvalidOperationException($"{operation} is never computed on the host."),
        };
    }

    /// <inheritdoc cref="Operation.PowerOfTwo"/>
    public static double PowerOfTwo(double a) =>
        ILGPU.Interop.IntAsFloat((ulong)((long)a + ExponentBias) << FractionBits);

    /// <inheritdoc cref="Operation.Exponent"/>
    public static double Exponent(double a) => (long)(ILGPU.Interop.FloatAsInt(a) >> FractionBits) - ExponentBias;

    /// <inheritdoc cref="Operation.LeadingDigits"/>
    public static double LeadingDigits(double a) =>
        ILGPU.Interop.IntAsFloat(ILGPU.Interop.FloatAsInt(a) & LeadingDigitsMask);

    // .NET's own versions of the next two functions merely add or subtract 1, and so lose the digits of a small number.
    private static double Expm1(double a) => Math.Abs(a) < 1 ? Math.Tanh(a / 2) * (Math.Exp(a) + 1) : Math.Exp(a) - 1;

    private static double Log1p(double a) => Math.Abs(a) < 0.5 ? 2 * Math.Atanh(a / (2 + a)) : Math.Log(1 + a);
}
