using Motes.Batch;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Expressions;

/// <summary>
/// Gives each device the slots that run a <see cref="StepProgram"/>. The program is compiled for a vector width, or for
/// GPUs, when that is first asked for. The code lives as long as this object does, so keep it while slots are in use.
/// </summary>
internal sealed class CompiledProgram(StepProgram program)
{
    // A CPU carries out about this many instructions in a millisecond.
    private const int InstructionsPerSlice = 2_000_000;

    // The stores of all slots on a GPU hold at most this many numbers, which is 256 MB.
    private const int MostNumbersOnGpu = 1 << 25;

    private readonly Lock gate = new();
    private readonly List<Code> compiled = [];

    /// <summary>The struct that holds the code for a width of vectors, or for GPUs if that is null.</summary>
    public Type TypeFor(int? vectorBits) => CodeFor(vectorBits).Type;

    /// <summary>Compiles for the call's CPU ahead of time, in a way that the call can cancel.</summary>
    public void Prepare(ComputeOptions options)
    {
        if (options.Devices.Contains(Device.Cpu))
        {
            // A report of no progress is what lets a caller from C cancel.
            Computation computation = new(options, totalWork: 0);
            CodeFor(options.VectorBits, checkCancelled: () => computation.Report(0));
        }
    }

    public Slots OnCpu(int vectorBits)
    {
        Code code = CodeFor(vectorBits);
        nint advance = code.Type.GetMethod(CodeWriter.EntryName)!.MethodHandle.GetFunctionPointer();
        EmittedKernel<CpuCode> kernel = new(new(advance), program.StateLength, code.StoreLength, code.MostSteps);
        return Simd.Select<double, Slots>(vectorBits, new SimdStoreFactory<EmittedKernel<CpuCode>>(kernel));
    }

    public Slots OnGpu(Gpu gpu, int slots)
    {
        Code code = CodeFor(vectorBits: null);
        Type factory = typeof(GpuSlotsFactory<>).MakeGenericType(code.Type);
        int fitting = Math.Clamp(MostNumbersOnGpu / code.StoreLength, 1, slots);
        return ((IGpuSlotsFactory)Activator.CreateInstance(factory)!).Create(gpu, fitting, program.StateLength, code);
    }

    private Code CodeFor(int? vectorBits, Action? checkCancelled = null)
    {
        lock (gate)
        {
            Code? code = compiled.Find(each => each.VectorBits == vectorBits);
            if (code is null)
            {
                CodeWriter writer = new(program, vectorBits, checkCancelled ?? (() => { }));
                int mostSteps = 1 + (InstructionsPerSlice / (1 + writer.InstructionCount));
                code = new(vectorBits, writer.Type, writer.StoreLength, mostSteps);
                compiled.Add(code);
            }

            return code;
        }
    }

    private sealed record Code(int? VectorBits, Type Type, int StoreLength, int MostSteps);

    private interface IGpuSlotsFactory
    {
        Slots Create(Gpu gpu, int slots, int stateLength, Code code);
    }

    /// <summary>Leads from a type that is known only at run time to the generic slots.</summary>
    private sealed class GpuSlotsFactory<TCode> : IGpuSlotsFactory
        where TCode : unmanaged, IGpuCode
    {
        public Slots Create(Gpu gpu, int slots, int stateLength, Code code)
        {
            EmittedKernel<GpuCode<TCode>> kernel = new(default, stateLength, code.StoreLength, code.MostSteps);
            return new GpuStoreSlots<EmittedKernel<GpuCode<TCode>>>(gpu, kernel, slots);
        }
    }
}
