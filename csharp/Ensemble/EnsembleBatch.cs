using System.Collections.Concurrent;
using System.Runtime.Intrinsics.X86;
using Motes.Batch;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>The systems of one call, each followed to its fate in a lane of its own.</summary>
internal sealed class EnsembleBatch : JobBatch
{
    private readonly Extrapolation adaptive;
    private readonly WisdomHolman map;

    // How to make the adaptive method's slots on the device of each of Wisdom-Holman's.
    private readonly ConcurrentDictionary<Slots, Func<Slots>> beside = new();

    public EnsembleBatch(EnsembleSettings settings, Systems systems, Fates fates)
        : base(systems.Count, 1)
    {
        settings.Validate();
        systems.Validate(settings);
        (Settings, Systems, Fates) = (settings, systems, fates);
        bool hasEscape = systems.Escapes.Exists;
        adaptive = new(settings.Bodies, settings.Tolerance, settings.HasMegno, hasEscape, systems.Radii.Exists);
        map = new(settings.Bodies, settings.HasMegno, hasEscape);
    }

    public EnsembleSettings Settings { get; }

    public Systems Systems { get; }

    public Fates Fates { get; }

    // Small systems wait on their own divisions and roots, and two vectors of them still fit the first cache.
    // But they need 32 registers, which x86 has only with AVX-512.
    private bool IsDoubled =>
        Settings.Bodies <= 4 && Systems.Count >= 256 && (Avx512F.IsSupported || !X86Base.IsSupported);

    protected override Slots OnCpu(int vectorBits) => Choose(
        () => Simd.Select<double, Slots>(vectorBits, new SimdStoreFactory<Extrapolation>(adaptive, IsDoubled)),
        () => Simd.Select<double, Slots>(vectorBits, new SimdStoreFactory<WisdomHolman>(map)));

    protected override Slots OnGpu(Gpu gpu, int slots) => Choose(
        () => new GpuStoreSlots<Extrapolation>(gpu, adaptive, slots),
        () => new GpuStoreSlots<WisdomHolman>(gpu, map, slots));

    protected override BatchWorker WorkerFor(Slots slots) => beside.TryGetValue(slots, out Func<Slots>? others)
        ? new PlanetWorker(this, slots, map, others, adaptive)
        : new AdaptiveWorker(this, slots, adaptive);

    private Slots Choose(Func<Slots> ofAdaptive, Func<Slots> ofMap)
    {
        if (Settings.Method == EnsembleMethod.Adaptive)
        {
            return ofAdaptive();
        }

        Slots slots = ofMap();
        beside[slots] = ofAdaptive;
        return slots;
    }
}
