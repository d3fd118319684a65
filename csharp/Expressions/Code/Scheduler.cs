namespace Motes.Expressions;

/// <summary>
/// Orders instructions so that independent chains of them run side by side. A processor does that by itself, but looks
/// only some dozens of instructions ahead. The order changes no result.
/// </summary>
/// <remarks>
/// This is list scheduling on a model of a processor. In each cycle it starts the earliest instructions whose operands
/// are known. It looks only so far ahead, since what is computed too early has to be kept in memory.
/// </remarks>
internal static class Scheduler
{
    // The first number was chosen by trial. The second is that of the vector units in most processors.
    private const int Lookahead = 48, InstructionsPerCycle = 2;

    // These are the cycles that an instruction takes on today's processors, roughly.
    private const int ShortLatency = 2, UsualLatency = 4, DivisionLatency = 16;

    private const int NotStarted = int.MaxValue;

    public static List<Value> Order(List<Value> instructions)
    {
        instructions.ForEach(instruction => instruction.ReadyAt = NotStarted);
        List<Value> ordered = [];
        List<Value> waiting = [];
        int taken = 0;
        for (int cycle = 0; ordered.Count < instructions.Count; cycle++)
        {
            while (waiting.Count < Lookahead && taken < instructions.Count)
            {
                waiting.Add(instructions[taken++]);
            }

            for (int place = 0, started = 0; place < waiting.Count && started < InstructionsPerCycle; place++)
            {
                Value instruction = waiting[place];
                if (CanStart(instruction, cycle))
                {
                    instruction.ReadyAt = cycle + LatencyOf(instruction.Operation);
                    ordered.Add(instruction);
                    waiting.RemoveAt(place--);
                    started++;
                }
            }
        }

        return ordered;
    }

    private static bool CanStart(Value instruction, int cycle)
    {
        foreach (Value operand in instruction.Operands)
        {
            if (operand.ReadyAt > cycle)
            {
                return false;
            }
        }

        return true;
    }

    private static int LatencyOf(Operation operation) => operation switch
    {
        Operation.Divide or Operation.Sqrt => DivisionLatency,
        Operation.Negate or Operation.Abs or Value.Copy => 1,
        Operation.IfLess or Operation.IfLessOrEqual or Operation.IfEqual => ShortLatency,
        _ => UsualLatency,
    };
}
