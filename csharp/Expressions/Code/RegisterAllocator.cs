namespace Motes.Expressions;

/// <summary>
/// Emits a routine's instructions, and decides which values lie in registers and which in the store. When it needs a
/// register, it frees the one whose value is needed last (Belady, 1966).
/// </summary>
/// <remarks>
/// A register is a local variable of the emitted method. There are fewer of them than the processor has registers, so
/// the JIT has no choices left to make, and compiles quickly.
/// </remarks>
internal sealed class RegisterAllocator
{
    private readonly Emitter emitter;
    private readonly Value?[] registers;
    private readonly int firstScratch;
    private readonly Stack<int> freeScratch = new();

    // For each named field, this holds its old content if the routine reads that.
    private readonly Value?[] oldContents;

    // These results cannot go to their fields until the routine ends, since the old contents are still needed.
    private readonly List<Value> postponed = [];

    /// <param name="emitter">Receives the code.</param>
    /// <param name="firstScratch">The fields from this one on are free for values that do not fit in registers.</param>
    public RegisterAllocator(Emitter emitter, int firstScratch)
    {
        this.emitter = emitter;
        this.firstScratch = firstScratch;
        registers = new Value?[emitter.RegisterCount];
        oldContents = new Value?[firstScratch];
        StoreLength = firstScratch;
    }

    /// <summary>The number of fields that the code uses, with its scratch.</summary>
    public int StoreLength { get; private set; }

    public void Emit(List<Value> inputs, List<Value> instructions)
    {
        inputs.ForEach(input => oldContents[input.Home] = input);
        for (int place = 0; place < instructions.Count; place++)
        {
            foreach (Value operand in instructions[place].Operands)
            {
                operand.Uses.Enqueue(place);
            }
        }

        foreach (Value instruction in instructions)
        {
            ContinueInNewMethodIfFull();
            Emit(instruction);
        }

        foreach (Value result in postponed)
        {
            ContinueInNewMethodIfFull();
            emitter.Store(result.Destination, result);
        }
    }

    private void Emit(Value instruction)
    {
        Value[] operands = instruction.Operands;
        foreach (Value operand in operands)
        {
            operand.Uses.Dequeue();
        }

        foreach (Value operand in operands)
        {
            LoadIfWorthwhile(operand, operands);
        }

        // The result takes the register of an operand that is not needed again, if there is one.
        Value? spent = Array.FindLast(operands, operand => operand.Register != Value.Nowhere && IsSpent(operand));
        int register = spent?.Register ?? LeastNeededRegister(keep: operands);
        if (spent is null)
        {
            Vacate(register);
        }

        emitter.Compute(register, instruction);
        foreach (Value operand in operands)
        {
            ReleaseIfSpent(operand);
        }

        Occupy(register, instruction);
        if (instruction.Destination != Value.Nowhere)
        {
            Deliver(instruction);
        }
    }

    /// <summary>An operand that will not be needed again soon is read straight from memory.</summary>
    private void LoadIfWorthwhile(Value operand, Value[] keep)
    {
        if (operand.Register != Value.Nowhere || operand.Uses.Count == 0)
        {
            return;
        }

        int register = LeastNeededRegister(keep);
        if (registers[register] is not Value held || operand.NextUse < held.NextUse)
        {
            Vacate(register);
            emitter.Load(register, operand);
            Occupy(register, operand);
        }
    }

    /// <summary>An empty register, or else the one whose value is needed last, or not at all.</summary>
    private int LeastNeededRegister(Value[] keep)
    {
        int best = 0;
        int latestUse = -1;
        for (int register = 0; register < registers.Length; register++)
        {
            if (registers[register] is not Value held)
            {
                return register;
            }

            if (held.NextUse > latestUse && Array.IndexOf(keep, held) < 0)
            {
                best = register;
                latestUse = held.NextUse;
            }
        }

        return best;
    }

    private void Deliver(Value result)
    {
        if (oldContents[result.Destination] is { Uses.Count: > 0 })
        {
            postponed.Add(result);
            return;
        }

        emitter.Store(result.Destination, result);
        result.Home = result.Destination;
        result.Destination = Value.Nowhere;
        ReleaseIfSpent(result);
    }

    private static bool IsSpent(Value value) => value.Uses.Count == 0 && value.Destination == Value.Nowhere;

    private void ReleaseIfSpent(Value value)
    {
        if (!IsSpent(value))
        {
            return;
        }

        if (value.Home >= firstScratch)
        {
            freeScratch.Push(value.Home);
            value.Home = Value.Nowhere;
        }

        if (value.Register != Value.Nowhere)
        {
            registers[value.Register] = null;
            value.Register = Value.Nowhere;
        }
    }

    private void Occupy(int register, Value value)
    {
        registers[register] = value;
        value.Register = register;
    }

    /// <summary>Empties a register, and first saves its value if the store does not have that yet.</summary>
    private void Vacate(int register)
    {
        if (registers[register] is not Value held)
        {
            return;
        }

        if (held.Home == Value.Nowhere && held.IsInstruction)
        {
            int home = freeScratch.Count > 0 ? freeScratch.Pop() : StoreLength++;
            emitter.Store(home, held);
            held.Home = home;
        }

        registers[register] = null;
        held.Register = Value.Nowhere;
    }

    private void ContinueInNewMethodIfFull()
    {
        if (emitter.IsMethodFull)
        {
            for (int register = 0; register < registers.Length; register++)
            {
                Vacate(register);
            }

            emitter.BeginMethod();
        }
    }
}
