using System.Numerics;
using System.Runtime.InteropServices;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>One vector of pixels on one CPU thread.</summary>
internal sealed unsafe class SimdBank<TReal, T, TPixels>() : Bank(T.Count)
    where TReal : unmanaged, IFloatingPoint<TReal>
    where T : unmanaged, ILanes<T>
    where TPixels : unmanaged, IPixels<T>
{
    // A few milliseconds for the slowest kernel.
    private const int MostSteps = 4096;

    // The state and then the scratch room. Not on the stack, where vectors would straddle cache lines.
    private readonly TPixels* pixels =
        (TPixels*)NativeMemory.AlignedAlloc((nuint)(sizeof(TPixels) + (TPixels.ScratchTerms * sizeof(Term<T>))), 128);

    private Outcome<T> outcome;

    public override void Load(int slot, ReadOnlySpan<double> fields)
    {
        for (int field = 0; field < fields.Length; field++)
        {
            Field(field, slot) = TReal.CreateTruncating(fields[field]);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public override void Advance()
    {
        int budget = MostSteps, busy = Remaining.AsSpan().IndexOfAnyExcept(0);
        T remaining = default;
        for (int lane = 0; lane < T.Count; lane++)
        {
            // A free lane shadows a busy one, so that it never stops the vector by itself.
            int source = Remaining[lane] > 0 ? lane : busy;
            for (int field = 0; source != lane && field < sizeof(TPixels) / sizeof(T); field++)
            {
                Field(field, lane) = Field(field, source);
            }

            ((TReal*)&remaining)[lane] = TReal.CreateTruncating(Remaining[source]);
            budget = Math.Min(budget, Remaining[source]);
        }

        outcome = pixels->AdvanceOnCpu(budget, remaining, new TermsAt<T>((Term<T>*)(pixels + 1)));
    }

    public override Outcome<Scalar64> OutcomeOf(int slot) => Widen<TReal, T>(outcome, slot);

    public override void Dispose() => NativeMemory.AlignedFree(pixels);

    private ref TReal Field(int field, int lane) => ref ((TReal*)pixels)[(field * T.Count) + lane];
}
