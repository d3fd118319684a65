using System.Collections.Concurrent;
using Motes.Batch;
using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// Follows each system of an ensemble to its fate, in a vector lane or a GPU thread of its own. It gives each device
/// the kernel and the worker of the chosen integrator.
/// </summary>
/// <typeparam name="TForce">The force that acts beside gravity.</typeparam>
internal sealed class EnsembleBatch<TForce> : JobBatch
    where TForce : unmanaged, IAddedForce
{
    // Systems of up to so many bodies wait on their own divisions and roots, and two vectors of them still fit the
    // first cache. With fewer systems than the second number, the wider slots would stand half empty for much of the
    // run.
    private const int MostBodiesToDouble = 4, FewestSystemsToDouble = 256;

    private readonly EnsembleCall call;
    private readonly Extrapolation<TForce> adaptive;
    private readonly WisdomHolman<TForce> map;

    // For each device's slots of Wisdom-Holman, this holds a way to make the adaptive integrator's on the same device.
    private readonly ConcurrentDictionary<Slots, Func<Slots>> adaptiveSlotsBeside = new();

    public EnsembleBatch(EnsembleCall call, TForce force)
        : base(call.Systems.Count, workPerJob: 1)
    {
        EnsembleSettings settings = call.Settings;
        settings.Validate();
        call.Systems.Validate(settings);
        this.call = call;
        KernelFeatures features = new(settings.HasMegno, call.Systems.Escapes.Exists, call.Systems.Radii.Exists);
        adaptive = new(settings.Bodies, settings.Tolerance, features, force);
        map = new(settings.Bodies, features, force);
    }

    /// <summary>Whether the adaptive integrator takes two vectors of systems in turns.</summary>
    private bool IsDoubled => call.Settings.Bodies <= MostBodiesToDouble &&
        call.Systems.Count >= FewestSystemsToDouble && Simd.HasManyRegisters;

    protected override Slots OnCpu(int vectorBits) => Choose(
        () => Simd.Select<double, Slots>(vectorBits, new SimdStoreFactory<Extrapolation<TForce>>(adaptive, IsDoubled)),
        () => Simd.Select<double, Slots>(vectorBits, new SimdStoreFactory<WisdomHolman<TForce>>(map)));

    protected override Slots OnGpu(Gpu gpu, int slots) => Choose(
        () => new GpuStoreSlots<Extrapolation<TForce>>(gpu, adaptive, slots),
        () => new GpuStoreSlots<WisdomHolman<TForce>>(gpu, map, slots));

    protected override BatchWorker WorkerFor(Slots slots) => call.Settings.Method == EnsembleMethod.Adaptive
        ? new AdaptiveWorker<TForce>(call, slots, adaptive)
        : new PlanetWorker<TForce>(call, slots, map, adaptiveSlotsBeside[slots], adaptive);

    private Slots Choose(Func<Slots> newAdaptiveSlots, Func<Slots> newMapSlots)
    {
        if (call.Settings.Method == EnsembleMethod.Adaptive)
        {
            return newAdaptiveSlots();
        }

        Slots slots = newMapSlots();
        adaptiveSlotsBeside[slots] = newAdaptiveSlots;
        return slots;
    }
}
