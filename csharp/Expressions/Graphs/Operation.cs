namespace Motes.Expressions;

/// <summary>
/// What a <see cref="Term"/> computes from its operands a, b, c and d. Those up to <see cref="Select"/> may come from a
/// caller, and have the numbers and the meanings that motes.h gives them. A truth value is 1 or 0.
/// </summary>
internal enum Operation
{
    Constant,
    Input,
    Negate,
    Abs,
    Sign,
    Floor,
    Sqrt,
    Cbrt,
    Exp,
    Expm1,
    Log,
    Log1p,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Minimum,
    Maximum,
    Less,
    LessOrEqual,
    Equal,
    Select,

    /// <summary>a·b + c. This and the following operations are the compiler's own.</summary>
    MultiplyAdd,

    /// <summary>c − a·b.</summary>
    MultiplyAddNegated,

    /// <summary>a·b − c.</summary>
    MultiplySubtract,

    /// <summary>c where a &lt; b, and d elsewhere.</summary>
    IfLess,

    /// <summary>c where a ≤ b, and d elsewhere.</summary>
    IfLessOrEqual,

    /// <summary>c where a = b, and d elsewhere.</summary>
    IfEqual,

    /// <summary>2 to the power of a, which is a whole number from −1022 to 1023.</summary>
    PowerOfTwo,

    /// <summary>The binary exponent of a, which is not negative. It is −1023 for zero, and 1024 for infinity.</summary>
    Exponent,

    /// <summary>The first 17 binary digits of a. Products of up to three such numbers are exact.</summary>
    LeadingDigits,

    /// <summary>See <see cref="LargeAngles.QuarterTurns"/>.</summary>
    QuarterTurnsIfLarge,

    /// <summary>See <see cref="LargeAngles.Remainder"/>.</summary>
    RemainderIfLarge,
}
