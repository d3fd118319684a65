using System.Reflection;
using System.Reflection.Emit;

namespace Motes.Expressions;

/// <summary>
/// Writes instructions into static methods of a new type, in .NET's intermediate language. Each method takes the store
/// as its first argument. A subclass says how one kind of processor reaches the store and does each operation.
/// </summary>
internal abstract class Emitter(TypeBuilder type)
{
    // The JIT gives up optimising a method that refers to its variables more than 8,000 times.
    private const int MostStatementsPerMethod = 1200;

    private readonly List<MethodBuilder> methods = [];
    private readonly List<Action> rareParts = [];
    private int methodsDefined, statements;

    public abstract int RegisterCount { get; }

    /// <summary>The emitter itself needs this many fields of the store, after those of the program.</summary>
    public virtual int ReservedFields => 0;

    public bool IsMethodFull => statements >= MostStatementsPerMethod;

    public abstract Type StoreType { get; }

    /// <summary>The method that is being written.</summary>
    protected ILGenerator Code { get; private set; } = null!;

    /// <summary>The type of a register.</summary>
    protected abstract Type NumberType { get; }

    /// <summary>Ends the method that is being written, if any, and begins the next.</summary>
    public void BeginMethod()
    {
        if (methods.Count > 0)
        {
            EndMethod();
        }

        MethodBuilder method = type.DefineMethod(
            $"Part{methodsDefined++}", MethodAttributes.Public | MethodAttributes.Static, null, [StoreType]);
        method.InitLocals = false;
        methods.Add(method);
        Code = method.GetILGenerator();
        statements = 0;
        for (int register = 0; register < RegisterCount; register++)
        {
            Code.DeclareLocal(NumberType);
        }
    }

    /// <summary>Ends the method that is being written, and returns all that make up the routine, in order.</summary>
    public MethodBuilder[] EndRoutine()
    {
        EndMethod();
        MethodBuilder[] parts = [.. methods];
        methods.Clear();
        return parts;
    }

    public void Load(int register, Value value)
    {
        Push(value);
        Assign(register);
    }

    public void Compute(int register, Value instruction)
    {
        if (instruction.Operation == Value.Copy)
        {
            Push(instruction.Operands[0]);
        }
        else
        {
            PushResult(instruction.Operation, instruction.Operands);
        }

        Assign(register);
    }

    public void Store(int field, Value value)
    {
        WriteField(field, value);
        statements++;
    }

    /// <summary>Emits a jump that is taken if a field is zero in every lane.</summary>
    public void JumpIfZero(ILGenerator code, int field, Label target)
    {
        Code = code;
        PushField(field);
        JumpIfPushedIsZero(target);
    }

    /// <summary>Puts a value on the evaluation stack, from wherever it is.</summary>
    protected void Push(Value value)
    {
        if (value.Register != Value.Nowhere)
        {
            Code.Emit(OpCodes.Ldloc_S, (byte)value.Register);
        }
        else if (value.Operation == Operation.Constant)
        {
            PushConstant(value.Constant);
        }
        else
        {
            PushField(value.Home);
        }
    }

    /// <summary>
    /// Puts code that seldom runs, and that saves and restores each register, after the method's return.
    /// </summary>
    protected void EmitAtEndOfMethod(Action emit)
    {
        rareParts.Add(emit);
        statements += RegisterCount;
    }

    protected abstract void PushConstant(double constant);

    protected abstract void PushField(int field);

    protected abstract void PushResult(Operation operation, Value[] operands);

    protected abstract void WriteField(int field, Value value);

    protected abstract void JumpIfPushedIsZero(Label target);

    private void EndMethod()
    {
        Code.Emit(OpCodes.Ret);
        rareParts.ForEach(emit => emit());
        rareParts.Clear();
    }

    private void Assign(int register)
    {
        Code.Emit(OpCodes.Stloc_S, (byte)register);
        statements++;
    }
}
