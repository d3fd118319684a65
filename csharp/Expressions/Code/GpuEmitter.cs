using System.Reflection;
using System.Reflection.Emit;
using ILGPU.Util;
using Motes.Lanes;

namespace Motes.Expressions;

/// <summary>Emits code on plain doubles for one GPU thread, which ILGPU then translates.</summary>
internal sealed class GpuEmitter(TypeBuilder type) : Emitter(type)
{
    // A GPU's thread has 255 registers of 32 bits, but fewer threads run at once if it uses more than half of them.
    public override int RegisterCount => 48;

    public override Type StoreType => typeof(GpuStore);

    protected override Type NumberType => typeof(double);

    protected override void PushConstant(double constant) => Code.Emit(OpCodes.Ldc_R8, constant);

    protected override void PushField(int field)
    {
        Code.Emit(OpCodes.Ldarg_0);
        Code.Emit(OpCodes.Ldc_I4, field);
        Call(typeof(Helpers), nameof(Helpers.Read));
    }

    protected override void WriteField(int field, Value value)
    {
        Code.Emit(OpCodes.Ldarg_0);
        Code.Emit(OpCodes.Ldc_I4, field);
        Push(value);
        Call(typeof(Helpers), nameof(Helpers.Write));
    }

    protected override void JumpIfPushedIsZero(Label target)
    {
        PushConstant(0);
        Code.Emit(OpCodes.Beq, target);
    }

    protected override void PushResult(Operation operation, Value[] operands)
    {
        Array.ForEach(operands, Push);
        switch (operation)
        {
            case Operation.Add or Operation.Subtract:
                Code.Emit(operation == Operation.Add ? OpCodes.Add : OpCodes.Sub);
                break;
            case Operation.Multiply or Operation.Divide:
                Code.Emit(operation == Operation.Multiply ? OpCodes.Mul : OpCodes.Div);
                break;
            case Operation.Negate:
                Code.Emit(OpCodes.Neg);
                break;
            case Operation.Abs or Operation.Floor or Operation.Sqrt:
                Code.Emit(OpCodes.Call, typeof(Math).GetMethod(operation.ToString(), [typeof(double)])!);
                break;
            case Operation.PowerOfTwo or Operation.Exponent or Operation.LeadingDigits:
                Call(typeof(Arithmetic), operation.ToString());
                break;
            case Operation.QuarterTurnsIfLarge:
                Call(typeof(LargeAngles), nameof(LargeAngles.QuarterTurns));
                break;
            case Operation.RemainderIfLarge:
                Call(typeof(LargeAngles), nameof(LargeAngles.Remainder));
                break;
            default:
                Call(typeof(Helpers), operation.ToString());
                break;
        }
    }

    private void Call(Type owner, string name) =>
        Code.Emit(OpCodes.Call, owner.GetMethod(name, BindingFlags.Public | BindingFlags.Static)!);

    /// <summary>ILGPU inlines these. All but the first two have the names of their operations.</summary>
    internal static class Helpers
    {
        public static double Read(GpuStore store, int field) => store[field].Value;

        public static void Write(GpuStore store, int field, double value) => store[field] = value;

        // ILGPU cannot translate Math.FusedMultiplyAdd. A GPU's own compiler fuses these three.
        public static double MultiplyAdd(double a, double b, double c) => (a * b) + c;

        public static double MultiplyAddNegated(double a, double b, double c) => c - (a * b);

        public static double MultiplySubtract(double a, double b, double c) => (a * b) - c;

        public static double IfLess(double a, double b, double c, double d) => Utilities.Select(a < b, c, d);

        // C# writes a ≤ b as the opposite of "greater or NaN". This form does not rely on a back end keeping the NaN.
        public static double IfLessOrEqual(double a, double b, double c, double d) =>
            IfLess(a, b, c, IfEqual(a, b, c, d));

        public static double IfEqual(double a, double b, double c, double d) => Utilities.Select(a == b, c, d);
    }
}
