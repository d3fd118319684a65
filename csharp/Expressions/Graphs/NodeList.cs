using System.Runtime.InteropServices;
using Motes.Compute;

namespace Motes.Expressions;

/// <summary>
/// A caller's graph, in the form of motes_graph. The constructor refuses a malformed one. Two lists with the same nodes
/// and outputs are equal, which is how a function that has been compiled before is recognised.
/// </summary>
internal sealed class NodeList : IEquatable<NodeList>
{
    /// <summary>
    /// A graph of either size takes some seconds to compile. An elementary function needs some fifty instructions.
    /// </summary>
    public const int MostNodes = 50_000, MostFunctions = 2_000;

    public const int OperandsPerNode = 3;

    private readonly int inputCount;
    private readonly int[] operations, operands, outputs;
    private readonly double[] constants;

    public NodeList(
        int inputCount, ReadOnlySpan<int> operations, ReadOnlySpan<int> operands, ReadOnlySpan<double> constants,
        ReadOnlySpan<int> outputs)
    {
        RequireNodeCount(operations.Length);
        this.inputCount = inputCount;
        this.operations = operations.ToArray();
        this.operands = operands.ToArray();
        this.constants = constants.ToArray();
        this.outputs = outputs.ToArray();
        int functions = 0;
        for (int node = 0; node < operations.Length; node++)
        {
            CheckNode(node);
            functions += IsElementaryFunction(node) ? 1 : 0;
        }

        if (functions > MostFunctions)
        {
            throw new ArgumentException(
                $"the equations may hold at most {MostFunctions} functions such as exp and sin, got {functions}");
        }

        foreach (int output in this.outputs)
        {
            if (output < 0 || output >= operations.Length)
            {
                throw new ArgumentException($"the graph's outputs must be among its nodes, got {output}");
            }
        }
    }

    public int OutputCount => outputs.Length;

    public static void RequireNodeCount(long count) =>
        Require.That(count is >= 1 and <= MostNodes, "the graph's number of nodes", $"from 1 to {MostNodes}", count);

    /// <summary>Returns the outputs for some terms as the inputs.</summary>
    public Term[] Apply(Term[] inputs)
    {
        Term[] terms = new Term[operations.Length];
        for (int node = 0; node < terms.Length; node++)
        {
            Operation operation = (Operation)operations[node];
            Term[] own = new Term[Arithmetic.OperandsOf(operation)];
            for (int i = 0; i < own.Length; i++)
            {
                own[i] = terms[OperandOf(node, i)];
            }

            terms[node] = operation switch
            {
                Operation.Constant => constants[node],
                Operation.Input => inputs[OperandOf(node, 0)],
                _ => Term.Of(operation, own),
            };
        }

        Term[] results = new Term[outputs.Length];
        for (int i = 0; i < results.Length; i++)
        {
            results[i] = terms[outputs[i]];
        }

        return results;
    }

    public bool Equals(NodeList? other) =>
        inputCount == other?.inputCount
        && BytesOf(operations).SequenceEqual(BytesOf(other.operations))
        && BytesOf(operands).SequenceEqual(BytesOf(other.operands))
        && BytesOf(constants).SequenceEqual(BytesOf(other.constants))
        && BytesOf(outputs).SequenceEqual(BytesOf(other.outputs));

    public override bool Equals(object? obj) => Equals(obj as NodeList);

    public override int GetHashCode() => operations.Length;

    private static ReadOnlySpan<byte> BytesOf<T>(T[] items)
        where T : unmanaged => MemoryMarshal.AsBytes(new ReadOnlySpan<T>(items));

    private int OperandOf(int node, int which) => operands[(OperandsPerNode * node) + which];

    private bool IsElementaryFunction(int node)
    {
        Operation operation = (Operation)operations[node];
        if (operation != Operation.Power)
        {
            return Arithmetic.IsFunctionOfOne(operation) || operation == Operation.Atan2;
        }

        int exponent = OperandOf(node, 1);
        return operations[exponent] != (int)Operation.Constant || !Arithmetic.IsSimpleExponent(constants[exponent]);
    }

    private void CheckNode(int node)
    {
        Operation operation = (Operation)operations[node];
        if (operation is < Operation.Constant or > Operation.Select)
        {
            throw new ArgumentException($"node {node} of the graph has the unknown operation {operations[node]}");
        }

        if (operation == Operation.Input && (OperandOf(node, 0) < 0 || OperandOf(node, 0) >= inputCount))
        {
            throw new ArgumentException(
                $"node {node} of the graph must read an input from 0 to {inputCount - 1}, got {OperandOf(node, 0)}");
        }

        for (int i = 0; i < Arithmetic.OperandsOf(operation); i++)
        {
            if (OperandOf(node, i) < 0 || OperandOf(node, i) >= node)
            {
                throw new ArgumentException(
                    $"the operands of node {node} of the graph must be earlier nodes, got {OperandOf(node, i)}");
            }
        }
    }
}
