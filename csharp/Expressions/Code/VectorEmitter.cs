using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Motes.Lanes;

namespace Motes.Expressions;

/// <summary>
/// Emits code for the CPU's vectors of one width. The store is a pointer to the first vector. It calls .NET's vector
/// intrinsics directly, since going through a lane type would take the JIT ten times as long.
/// </summary>
/// <param name="type">Receives the methods.</param>
/// <param name="bits">The width of the vectors.</param>
/// <param name="firstReserved">The first of the <see cref="Emitter.ReservedFields"/>.</param>
internal sealed class VectorEmitter(TypeBuilder type, int bits, int firstReserved) : Emitter(type)
{
    // The JIT needs so many registers for operands that come from memory, and for masks.
    private const int SpareRegisters = 3;

    // Added to a small whole number, this leaves that number plus the exponent's bias in the last bits of the sum.
    private const double BiasInLastBits = (1L << Arithmetic.FractionBits) + Arithmetic.ExponentBias;

    // These are the class of .NET's functions for this width, and the type of its vectors.
    private readonly Type functions =
        bits == 512 ? typeof(Vector512) : bits == 256 ? typeof(Vector256) : typeof(Vector128);
    private readonly Type vector =
        bits == 512 ? typeof(Vector512<double>) : bits == 256 ? typeof(Vector256<double>) : typeof(Vector128<double>);

    // This is the class of the x86 instructions for this width, if the CPU has them.
    private readonly Type? x86 = bits switch
    {
        512 => Avx512F.IsSupported ? typeof(Avx512F) : null,
        256 => Avx.IsSupported ? typeof(Avx) : null,
        _ => Sse41.IsSupported ? typeof(Sse41) : null,
    };

    // This is the class of the x86 instructions that fuse a product and a sum, if the CPU has them.
    private readonly Type? fusing =
        bits == 512 ? (Avx512F.IsSupported ? typeof(Avx512F) : null) : Fma.IsSupported ? typeof(Fma) : null;

    private readonly Dictionary<string, MethodInfo> found = [];

    public override int RegisterCount => (Simd.HasManyRegisters ? 32 : 16) - SpareRegisters;

    // These hold the registers, an angle and a result during a call for large angles.
    public override int ReservedFields => RegisterCount + 2;

    public override Type StoreType => typeof(nint);

    protected override Type NumberType => vector;

    protected override void PushConstant(double constant)
    {
        Code.Emit(OpCodes.Ldc_R8, constant);
        Call("Create", functions, typeof(double));
    }

    protected override void PushField(int field)
    {
        PushAddress(field);
        Code.Emit(OpCodes.Ldobj, vector);
    }

    protected override void WriteField(int field, Value value)
    {
        PushAddress(field);
        Push(value);
        Code.Emit(OpCodes.Stobj, vector);
    }

    protected override void JumpIfPushedIsZero(Label target)
    {
        PushConstant(0);
        Call("EqualsAll");
        Code.Emit(OpCodes.Brtrue, target);
    }

    protected override void PushResult(Operation operation, Value[] operands)
    {
        switch (operation)
        {
            case Operation.MultiplyAdd or Operation.MultiplyAddNegated or Operation.MultiplySubtract:
                PushFused(operation, operands);
                break;
            case Operation.IfLess or Operation.IfLessOrEqual or Operation.IfEqual:
                PushChoice(operation, operands);
                break;
            case Operation.PowerOfTwo or Operation.Exponent or Operation.LeadingDigits:
                Push(operands[0]);
                WorkOnBits(operation);
                break;
            case Operation.QuarterTurnsIfLarge:
                PushForLargeAngles(nameof(LargeAngles.QuarterTurnsInLanes), operands[0], operands[1]);
                break;
            case Operation.RemainderIfLarge:
                PushForLargeAngles(nameof(LargeAngles.RemainderInLanes), operands[0], operands[1]);
                break;
            default:
                Array.ForEach(operands, Push);
                CallPlain(operation);
                break;
        }
    }

    private void CallPlain(Operation operation)
    {
        switch (operation)
        {
            case Operation.Floor:
                Call("Floor", functions, vector);
                break;
            case Operation.Abs or Operation.Sqrt or Operation.Negate:
                Call(operation == Operation.Abs ? "Abs" : operation == Operation.Sqrt ? "Sqrt" : "Negate");
                break;
            default:
                string name = operation switch
                {
                    Operation.Add => "op_Addition",
                    Operation.Subtract => "op_Subtraction",
                    Operation.Multiply => "op_Multiply",
                    _ => "op_Division",
                };
                Call(name, vector, vector, vector);
                break;
        }
    }

    private void PushFused(Operation operation, Value[] operands)
    {
        if (fusing is not null)
        {
            Array.ForEach(operands, Push);
            string name = operation == Operation.MultiplyAdd ? "MultiplyAdd"
                : operation == Operation.MultiplySubtract ? "MultiplySubtract"
                : "MultiplyAddNegated";
            Call(bits == 512 ? "Fused" + name : name, fusing, vector, vector, vector);
            return;
        }

        Push(operands[0]);
        if (operation == Operation.MultiplyAddNegated)
        {
            Call("Negate");
        }

        Push(operands[1]);
        Push(operands[2]);
        if (operation == Operation.MultiplySubtract)
        {
            Call("Negate");
        }

        Call("MultiplyAddEstimate", functions, vector, vector, vector);
    }

    private void PushChoice(Operation operation, Value[] operands)
    {
        Value a = operands[0];
        Value b = operands[1];
        Value then = operands[2];
        Value otherwise = operands[3];
        bool isMinimum = operation == Operation.IfLess && then == a && otherwise == b;
        bool isMaximum = operation == Operation.IfLess && then == b && otherwise == a;
        if (x86 is not null && (isMinimum || isMaximum))
        {
            // Like the choice, these two instructions give their second operand if either is NaN.
            Push(then);
            Push(otherwise);
            Call(isMinimum ? "Min" : "Max", x86, vector, vector);
            return;
        }

        // Before AVX-512, the portable choice takes three instructions and a blend takes one.
        bool blends = x86 is not null && bits < 512;
        if (blends)
        {
            Push(otherwise);
            Push(then);
        }

        Push(a);
        Push(b);
        Call(operation switch
        {
            Operation.IfLess => "LessThan",
            Operation.IfEqual => "Equals",
            _ => "LessThanOrEqual",
        });
        if (blends)
        {
            Call("BlendVariable", x86!, vector, vector, vector);
            return;
        }

        Push(then);
        Push(otherwise);
        Call("ConditionalSelect");
    }

    /// <summary>Replaces the vector on the stack by the operation's result.</summary>
    private void WorkOnBits(Operation operation)
    {
        if (operation == Operation.LeadingDigits)
        {
            PushConstant(BitConverter.UInt64BitsToDouble(Arithmetic.LeadingDigitsMask));
            Call("BitwiseAnd");
        }
        else if (operation == Operation.PowerOfTwo)
        {
            PushConstant(BiasInLastBits);
            CallPlain(Operation.Add);
            ShiftByFractionBits("op_LeftShift");
        }
        else
        {
            ShiftByFractionBits("op_UnsignedRightShift");
            PushConstant(1L << Arithmetic.FractionBits);
            Call("BitwiseOr");
            PushConstant(BiasInLastBits);
            CallPlain(Operation.Subtract);
        }
    }

    private void ShiftByFractionBits(string shift)
    {
        Code.Emit(OpCodes.Ldc_I4, Arithmetic.FractionBits);
        Call(shift, vector, vector, typeof(int));
    }

    /// <summary>Pushes the usual value, which a method of LargeAngles first corrects if any lane needs that.</summary>
    private void PushForLargeAngles(string method, Value angle, Value usual)
    {
        int angleField = firstReserved + RegisterCount;
        int resultField = angleField + 1;
        Label correct = Code.DefineLabel();
        Label done = Code.DefineLabel();
        WriteField(angleField, angle);
        WriteField(resultField, usual);
        Push(angle);
        Call("Abs");
        PushConstant(LargeAngles.Limit);
        Call("GreaterThanAny");
        Code.Emit(OpCodes.Brtrue, correct);
        Code.MarkLabel(done);
        PushField(resultField);
        EmitAtEndOfMethod(() =>
        {
            // A call loses the registers. Saving them here keeps the JIT from doing so on the usual path.
            Code.MarkLabel(correct);
            for (int register = 0; register < RegisterCount; register++)
            {
                PushAddress(firstReserved + register);
                Code.Emit(OpCodes.Ldloc_S, (byte)register);
                Code.Emit(OpCodes.Stobj, vector);
            }

            PushAddress(angleField);
            PushAddress(resultField);
            Code.Emit(OpCodes.Ldc_I4, bits / 64);
            Code.Emit(OpCodes.Call, typeof(LargeAngles).GetMethod(method)!);
            for (int register = 0; register < RegisterCount; register++)
            {
                PushField(firstReserved + register);
                Code.Emit(OpCodes.Stloc_S, (byte)register);
            }

            Code.Emit(OpCodes.Br, done);
        });
    }

    private void PushAddress(int field)
    {
        Code.Emit(OpCodes.Ldarg_0);
        Code.Emit(OpCodes.Ldc_I4, field * (bits / 8));
        Code.Emit(OpCodes.Add);
    }

    /// <summary>Calls a generic function of vectors, for doubles.</summary>
    private void Call(string name)
    {
        if (!found.TryGetValue(name, out MethodInfo? method))
        {
            MemberInfo[] named = functions.GetMember(name, BindingFlags.Public | BindingFlags.Static);
            MethodInfo generic = (MethodInfo)Array.Find(named, each => ((MethodInfo)each).IsGenericMethod)!;
            found[name] = method = generic.MakeGenericMethod(typeof(double));
        }

        Code.Emit(OpCodes.Call, method);
    }

    private void Call(string name, Type owner, params Type[] parameters)
    {
        if (!found.TryGetValue(name, out MethodInfo? method))
        {
            const BindingFlags flags = BindingFlags.Public | BindingFlags.Static | BindingFlags.FlattenHierarchy;
            found[name] = method = owner.GetMethod(name, flags, parameters)!;
        }

        Code.Emit(OpCodes.Call, method);
    }
}
