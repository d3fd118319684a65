namespace Motes.Expressions;

/// <summary>
/// A number on its way through the compiler's back end: a constant, a field's content at the start of a routine, or the
/// result of one machine instruction.
/// </summary>
/// <param name="operation">An operation that processors have. That of a plain copy is <see cref="Copy"/>.</param>
/// <param name="operands">The values that the instruction reads.</param>
internal sealed class Value(Operation operation, Value[] operands)
{
    /// <summary>The operation of an instruction that only passes its one operand on.</summary>
    public const Operation Copy = (Operation)(-1);

    /// <summary>This stands for no register and no field.</summary>
    public const int Nowhere = -1;

    public readonly Operation Operation = operation;

    public readonly Value[] Operands = operands;

    /// <summary>
    /// The places in the schedule of the instructions that read this value and have yet to be emitted.
    /// </summary>
    public readonly Queue<int> Uses = new();

    public double Constant;

    /// <summary>The register that holds the value now.</summary>
    public int Register = Nowhere;

    /// <summary>The field of the store that holds the value now.</summary>
    public int Home = Nowhere;

    /// <summary>The field that must hold the value when the routine ends.</summary>
    public int Destination = Nowhere;

    /// <summary>The scheduler's estimate of the cycle in which the value is known.</summary>
    public int ReadyAt;

    public bool IsInstruction => Operation is not (Operation.Constant or Operation.Input);

    /// <summary>This is later than any instruction if no use is left.</summary>
    public int NextUse => Uses.Count > 0 ? Uses.Peek() : int.MaxValue;
}
