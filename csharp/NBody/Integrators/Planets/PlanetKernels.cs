using System.Numerics;
using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Takes a whole <see cref="PlanetarySystem"/> through a batch of drifts and kicks. The planets go through all stages
/// first, and leave a history of their places at each kick. The tracers then follow it, a few vectors to each task.
/// </summary>
internal abstract class PlanetKernels
{
    /// <summary>How many stages one batch may have.</summary>
    public abstract int MostStages { get; }

    public static PlanetKernels Of(Workspace workspace, PlanetarySystem system) =>
        Simd.Select<double, PlanetKernels>(workspace.VectorBits, new Factory(workspace, system));

    /// <summary>Returns the worst close encounter above a severity, with the number of its stage as its step.</summary>
    public abstract CloseEncounter Run(MapState state, ReadOnlySpan<MapStage> stages, double leastSeverity);

    private sealed class Factory(Workspace workspace, PlanetarySystem system) : ISimdFactory<PlanetKernels>
    {
        public PlanetKernels Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new PlanetKernels<T>(workspace, system);
    }
}

/// <summary>The kernels for one width of vectors.</summary>
internal sealed unsafe class PlanetKernels<T> : PlanetKernels
    where T : unmanaged, ILanes<T>
{
    // The history holds about this many vectors of planets, so that it stays in a core's cache.
    private const int HistoryLength = 256;

    private readonly Workspace workspace;
    private readonly PlanetarySystem system;
    private readonly EncounterLog encounters;
    private readonly PlanetStages<T> planets;
    private readonly PlanetsAtKick<T>* history;

    // Each thread has its own lanes of tracers, which are made when it first needs them.
    private readonly TracerStages<T>?[] tracersOfThreads;

    // The tasks read the stages from this copy, since a lambda cannot hold a span.
    private readonly MapStage[] batch;

    public PlanetKernels(Workspace workspace, PlanetarySystem system)
    {
        this.workspace = workspace;
        this.system = system;
        encounters = new(system);
        planets = new(workspace, system, encounters);
        MostStages = Math.Max(HistoryLength / Math.Max(planets.Vectors, 1), 1);
        history = workspace.Arena.Alloc<PlanetsAtKick<T>>((long)planets.Vectors * MostStages);
        tracersOfThreads = new TracerStages<T>[workspace.Team.Size];
        batch = new MapStage[MostStages];
    }

    public override int MostStages { get; }

    public override CloseEncounter Run(MapState state, ReadOnlySpan<MapStage> stages, double leastSeverity)
    {
        int firstTracer = system.Particles.Sources, tracers = system.Particles.Count - firstTracer;
        encounters.Worst = default;
        encounters.LeastSeverity = leastSeverity;
        planets.Run(state, stages, history, keepsHistory: tracers > 0);

        stages.CopyTo(batch);
        int stageCount = stages.Length, each = TracerStages<T>.MostTracers;
        workspace.Team.For((tracers + each - 1) / each, (task, thread) =>
        {
            TracerStages<T> own = tracersOfThreads[thread] ??= new(workspace.Arena, system, encounters);
            int count = Math.Min(each, tracers - (task * each));
            own.Run(state, firstTracer + (task * each), count, batch.AsSpan(0, stageCount), history);
        });
        return encounters.Worst;
    }
}
