using System.Reflection;
using System.Reflection.Emit;
using Motes.Lanes;

namespace Motes.Expressions;

/// <summary>
/// Compiles a <see cref="StepProgram"/> into a struct with a static method Advance(store, budget). The struct has an
/// assembly of its own, which the garbage collector unloads when nothing refers to it any more.
/// </summary>
internal sealed class CodeWriter
{
    public const string EntryName = "Advance";

    // Motes.csproj lets an assembly of this name reach the internal types.
    private const string AssemblyName = "Motes.Emitted";

    private const TypeAttributes StructAttributes =
        TypeAttributes.Public | TypeAttributes.Sealed | TypeAttributes.SequentialLayout;

    private readonly StepProgram program;
    private readonly TypeBuilder type;
    private readonly Emitter emitter;

    // Each routine is compiled once, however often a step runs it.
    private readonly List<Routine> routines = [];
    private readonly List<MethodBuilder[]> parts = [];

    /// <param name="program">What to compile.</param>
    /// <param name="vectorBits">The width of the CPU's vectors, or null for a GPU.</param>
    /// <param name="checkCancelled">Is called now and then, and may throw to end the work.</param>
    public CodeWriter(StepProgram program, int? vectorBits, Action checkCancelled)
    {
        this.program = program;
        type = AssemblyBuilder.DefineDynamicAssembly(new(AssemblyName), AssemblyBuilderAccess.RunAndCollect)
            .DefineDynamicModule(AssemblyName)
            .DefineType("EmittedCode", StructAttributes, typeof(ValueType));
        emitter = vectorBits is int bits ? new VectorEmitter(type, bits, program.FieldCount) : new GpuEmitter(type);
        StoreLength = program.FieldCount;
        foreach (RoutineCall call in program.Step)
        {
            if (!routines.Contains(call.Routine))
            {
                checkCancelled();
                Compile(call.Routine);
            }
        }

        MethodBuilder advance = DefineAdvance(isForGpu: vectorBits is null);
        if (vectorBits is null)
        {
            ImplementGpuCode(advance);
        }

        Type = type.CreateType();

        // The JIT would otherwise compile all methods within the first step, where nothing can interrupt it.
        MethodInfo[] toCompile = vectorBits is null ? [] : Type.GetMethods(BindingFlags.Public | BindingFlags.Static);
        foreach (MethodInfo method in toCompile)
        {
            checkCancelled();
            RuntimeHelpers.PrepareMethod(method.MethodHandle);
        }
    }

    public Type Type { get; }

    /// <summary>The number of fields that the code uses, with its scratch.</summary>
    public int StoreLength { get; private set; }

    /// <summary>The number of instructions in all routines.</summary>
    public int InstructionCount { get; private set; }

    private void Compile(Routine routine)
    {
        InstructionSelection selection = new(routine);
        RegisterAllocator allocator = new(emitter, firstScratch: program.FieldCount + emitter.ReservedFields);
        emitter.BeginMethod();
        allocator.Emit(selection.Inputs, Scheduler.Order(selection.Instructions));
        routines.Add(routine);
        parts.Add(emitter.EndRoutine());
        StoreLength = Math.Max(StoreLength, allocator.StoreLength);
        InstructionCount += selection.Instructions.Count;
    }

    /// <summary>Writes the loop: do { take a step } while (no lane pauses &amp;&amp; --budget > 0).</summary>
    private MethodBuilder DefineAdvance(bool isForGpu)
    {
        MethodBuilder method = type.DefineMethod(
            EntryName, MethodAttributes.Public | MethodAttributes.Static, null, [emitter.StoreType, typeof(int)]);
        ILGenerator code = method.GetILGenerator();
        Label beginStep = code.DefineLabel();
        Label countStep = code.DefineLabel();
        code.MarkLabel(beginStep);
        if (isForGpu && routines.Count < program.Step.Count)
        {
            EmitStepAsLoop(code);
        }
        else
        {
            program.Step.ForEach(call => EmitCall(code, call));
        }

        emitter.JumpIfZero(code, program.Pause.Index, countStep);
        code.Emit(OpCodes.Ret);
        code.MarkLabel(countStep);
        code.Emit(OpCodes.Ldarg_1);
        code.Emit(OpCodes.Ldc_I4_1);
        code.Emit(OpCodes.Sub);
        code.Emit(OpCodes.Starg_S, (byte)1);
        code.Emit(OpCodes.Ldarg_1);
        code.Emit(OpCodes.Ldc_I4_0);
        code.Emit(OpCodes.Bgt, beginStep);
        code.Emit(OpCodes.Ret);
        return method;
    }

    /// <summary>
    /// ILGPU copies a routine's code into every place that calls it. So a step that runs one routine many times becomes
    /// a loop over the step's places, whose body calls each routine once, if that routine belongs at the present place.
    /// </summary>
    private void EmitStepAsLoop(ILGenerator code)
    {
        // The present place is kept as a single bit, so that one test tells whether it belongs to a set of places.
        LocalBuilder placeBit = code.DeclareLocal(typeof(long));
        Label beginPlace = code.DefineLabel();
        Label endPlace = code.DefineLabel();
        code.Emit(OpCodes.Ldc_I8, 1L);
        code.Emit(OpCodes.Stloc, placeBit);
        code.MarkLabel(beginPlace);
        foreach (int field in program.Step.Select(call => call.Condition?.Index).OfType<int>().Distinct())
        {
            EmitAtPlaces(call => call.Condition?.Index == field, () => emitter.JumpIfZero(code, field, endPlace));
        }

        foreach (Routine routine in routines)
        {
            EmitAtPlaces(call => call.Routine == routine, () => EmitCall(code, new(routine)));
        }

        code.MarkLabel(endPlace);
        code.Emit(OpCodes.Ldloc, placeBit);
        code.Emit(OpCodes.Ldloc, placeBit);
        code.Emit(OpCodes.Add);
        code.Emit(OpCodes.Stloc, placeBit);
        code.Emit(OpCodes.Ldloc, placeBit);
        code.Emit(OpCodes.Ldc_I8, 1L << program.Step.Count);
        code.Emit(OpCodes.Blt, beginPlace);

        void EmitAtPlaces(Func<RoutineCall, bool> isChosen, Action emitBody)
        {
            Label skip = code.DefineLabel();
            code.Emit(OpCodes.Ldloc, placeBit);
            code.Emit(OpCodes.Ldc_I8, program.Step.Select((call, place) => isChosen(call) ? 1L << place : 0).Sum());
            code.Emit(OpCodes.And);
            code.Emit(OpCodes.Ldc_I8, 0L);
            code.Emit(OpCodes.Beq, skip);
            emitBody();
            code.MarkLabel(skip);
        }
    }

    private void EmitCall(ILGenerator code, RoutineCall call)
    {
        Label skip = code.DefineLabel();
        if (call.Condition is NumberField condition)
        {
            emitter.JumpIfZero(code, condition.Index, skip);
        }

        foreach (MethodBuilder part in parts[routines.IndexOf(call.Routine)])
        {
            code.Emit(OpCodes.Ldarg_0);
            code.Emit(OpCodes.Call, part);
        }

        code.MarkLabel(skip);
    }

    private void ImplementGpuCode(MethodBuilder advance)
    {
        type.AddInterfaceImplementation(typeof(IGpuCode));
        MethodBuilder run = type.DefineMethod(
            nameof(IGpuCode.Run), MethodAttributes.Public | MethodAttributes.Virtual | MethodAttributes.Final, null,
            [emitter.StoreType, typeof(int)]);
        ILGenerator code = run.GetILGenerator();
        code.Emit(OpCodes.Ldarg_1);
        code.Emit(OpCodes.Ldarg_2);
        code.Emit(OpCodes.Call, advance);
        code.Emit(OpCodes.Ret);
    }
}
