using Motes.Batch;
using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>
/// The adaptive kernel with its work counted. A slot's remaining steps are Taylor steps here, and not multiples of dt,
/// so a pixel that is too expensive stops after the same step whatever the other lanes hold.
/// </summary>
internal unsafe struct ReferencePixels<T> : ILaneKernel<T, ReferenceReport<T>>
    where T : unmanaged, ILanes<T>
{
    private AdaptivePixels<T, FullCubes> pixels;

    // The count so far, and the count at which the pixel may stop.
    private T count;
    private T wantedCount;

    public static int ScratchLength => AdaptivePixels<T, FullCubes>.ScratchLength;

    /// <summary>Sets up a pixel that is to be followed until its count is <paramref name="wanted"/>.</summary>
    public ReferenceReport<T> Start(in TwinStart<T> start, DivergenceSettings settings, int wanted)
    {
        PixelReport<T> report = pixels.Start(start, settings);
        count = report.Counted;
        wantedCount = T.FromInteger(wanted);
        return new(count, report.Excess, TaylorSteps: default);
    }

    [MethodImpl(AggressiveOptimization)]
    public ReferenceReport<T> AdvanceOnCpu(int budget, T remaining, T* scratch)
    {
        T excess = default;
        int taken = 0;
        while (taken < budget && T.AllAtMost(excess, default) && T.AllAtMost(count + T.Broadcast(1), wantedCount))
        {
            PixelReport<T> report = pixels.AdvanceOnCpu(budget: 1, wantedCount - count, scratch);
            count += report.Counted;
            excess = report.Excess;
            taken++;
        }

        return new(count, excess, T.FromInteger(taken));
    }

    public ReferenceReport<T> AdvanceOnGpu(int budget, T remaining) =>
        throw new NotSupportedException("A sample is too small for a GPU.");
}

/// <summary>Where a run of Taylor steps has left each lane.</summary>
/// <param name="Count">The pixel's count since time zero.</param>
/// <param name="Excess">Above zero if the twins are now apart; NaN if the pixel cannot be followed.</param>
/// <param name="TaylorSteps">Those of this run alone.</param>
internal readonly record struct ReferenceReport<T>(T Count, T Excess, T TaylorSteps)
    where T : unmanaged;
