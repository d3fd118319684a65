namespace Motes.Expressions;

/// <summary>
/// Turns a routine into machine instructions. It lowers the functions, joins a comparison with the choice that it
/// decides, and joins a product with the only sum that uses it.
/// </summary>
internal sealed class InstructionSelection
{
    private readonly Formulas formulas;
    private readonly int[] useCounts;
    private readonly Value?[] values;
    private readonly Value zero = new(Operation.Constant, []) { Constant = 0 };
    private readonly Value one = new(Operation.Constant, []) { Constant = 1 };

    public InstructionSelection(Routine routine)
    {
        Graph graph = new();
        Term[] results = routine.Lower(graph);
        formulas = new(graph, results);
        values = new Value?[formulas.Room];
        useCounts = new int[formulas.Room];
        foreach (Term term in formulas.Terms)
        {
            Array.ForEach(term.Operands, operand => useCounts[operand.Index]++);
        }

        Array.ForEach(results, result => useCounts[result.Index]++);
        List<Value> all = [];
        foreach (Term term in formulas.Terms)
        {
            all.Add(values[term.Index] = Translate(term));
        }

        for (int i = 0; i < results.Length; i++)
        {
            Value result = values[results[i].Index]!;
            if (!result.IsInstruction || result.Destination != Value.Nowhere)
            {
                result = new(Value.Copy, [result]);
                all.Add(result);
            }

            result.Destination = routine.WrittenFields[i];
        }

        KeepNeeded(all);
    }

    /// <summary>The instructions, each after those whose results it reads.</summary>
    public List<Value> Instructions { get; } = [];

    /// <summary>The fields' contents that the instructions read.</summary>
    public List<Value> Inputs { get; } = [];

    private static Operation? ChoiceFor(Term condition) => condition.Operation switch
    {
        Operation.Less => Operation.IfLess,
        Operation.LessOrEqual => Operation.IfLessOrEqual,
        Operation.Equal => Operation.IfEqual,
        _ => null,
    };

    /// <summary>Leaves out the products and the comparisons that other instructions have absorbed.</summary>
    private void KeepNeeded(List<Value> all)
    {
        HashSet<Value> read = [];
        for (int i = all.Count - 1; i >= 0; i--)
        {
            Value value = all[i];
            if (value.Destination != Value.Nowhere || read.Contains(value))
            {
                read.UnionWith(value.Operands);
                if (value.Operation != Operation.Constant)
                {
                    (value.IsInstruction ? Instructions : Inputs).Add(value);
                }
            }
        }

        Instructions.Reverse();
    }

    private Value Translate(Term term)
    {
        Term[] operands = term.Operands;
        return term.Operation switch
        {
            Operation.Constant => new(Operation.Constant, []) { Constant = term.Value },
            Operation.Input => new(Operation.Input, []) { Home = (int)term.Value },
            Operation.Less or Operation.LessOrEqual or Operation.Equal => Choose(term, one, zero),
            Operation.Select => Choose(operands[0], ValueOf(operands[1]), ValueOf(operands[2])),
            Operation.Add when IsLoneProduct(operands[1]) => Fuse(Operation.MultiplyAdd, operands[1], operands[0]),
            Operation.Add when IsLoneProduct(operands[0]) => Fuse(Operation.MultiplyAdd, operands[0], operands[1]),
            Operation.Subtract when IsLoneProduct(operands[1]) =>
                Fuse(Operation.MultiplyAddNegated, operands[1], operands[0]),
            Operation.Subtract when IsLoneProduct(operands[0]) =>
                Fuse(Operation.MultiplySubtract, operands[0], operands[1]),
            _ => new(term.Operation, Array.ConvertAll(operands, ValueOf)),
        };
    }

    private Value ValueOf(Term term) => values[term.Index]!;

    private bool IsLoneProduct(Term term) => term.Operation == Operation.Multiply && useCounts[term.Index] == 1;

    private Value Fuse(Operation operation, Term product, Term other) =>
        new(operation, [ValueOf(product.Operands[0]), ValueOf(product.Operands[1]), ValueOf(other)]);

    private Value Choose(Term condition, Value then, Value otherwise) => ChoiceFor(condition) is Operation choice
        ? new(choice, [ValueOf(condition.Operands[0]), ValueOf(condition.Operands[1]), then, otherwise])
        : new(Operation.IfEqual, [ValueOf(condition), zero, otherwise, then]);
}
