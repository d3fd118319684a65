using System.Numerics;
using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Sums gravity, with its jerk and snap, on the few bodies of a block. Those are called the targets, and all bodies
/// that pull them are the sources. For bodies with radii it also finds how soon each target could touch another body.
/// </summary>
internal abstract unsafe class HermiteForces
{
    public static HermiteForces Of(Workspace workspace, HermiteState state, ContactSearch? radii) =>
        Simd.Select<double, HermiteForces>(workspace.VectorBits, new Factory(workspace, state, radii));

    /// <summary>
    /// Writes the force on each of some slots, at the state's present. It changes nothing of the state.
    /// </summary>
    public abstract void Evaluate(ReadOnlySpan<int> slots, Force* forces);

    /// <summary>The slot of the body that a given one was found to touch, in the last evaluation.</summary>
    public abstract int BodyTouchedBy(int slot);

    /// <summary>
    /// The slot of a body's host in the last evaluation, or null if it has none. Of the bodies beside which it is
    /// light, the host is the one with the strongest tide Gm/r³, such as a moon's planet.
    /// </summary>
    public abstract int? HostOf(int slot);

    private sealed class Factory(Workspace workspace, HermiteState state, ContactSearch? radii)
        : ISimdFactory<HermiteForces>
    {
        public HermiteForces Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new HermiteForces<T, TReal>(workspace, state, radii);
    }
}

/// <summary>
/// A block may have only one target, so the lanes hold the sources. The sources are divided into chunks, and each chunk
/// is a task. A thread predicts the chunks that it sums, so they stay in its cache. The chunks do not depend on the
/// number of threads, and their sums are added in order, so neither does the result.
/// </summary>
/// <remarks>If all sources fit into one chunk, the targets are divided among the tasks instead.</remarks>
internal sealed unsafe class HermiteForces<T, TReal> : HermiteForces
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // So many targets are taken at once, which bounds the memory for the chunks' sums.
    private const int TargetsPerBatch = 256;

    // Where the targets are divided, each task takes this many.
    private const int TargetsPerTask = 16;

    // A chunk has at least the first number of sources, or the second in a system of more than the third. There are at
    // most the fourth number of chunks. They were chosen by trial, to balance two threads at little overhead.
    private const int SmallChunk = 128, LargeChunk = 256, MostSourcesInSmallChunks = 512, MostChunks = 64;

    // Fewer pairs than this are not worth a second thread. Predicting the sources costs as much as so many more
    // targets.
    private const int FewestPairsToShare = 6000, PredictionInTargets = 2;

    // The threads' sums are this many structs apart, so that they share no line of the cache.
    private const int SumsSpacing = 2;

    // As a squared softening, this makes a lane's pull vanish. As a time to touch, it stands for never.
    private const double Huge = 1e60;

    // With this radius, a lane touches nothing, however large the other body is.
    private const double NoRadius = double.NegativeInfinity;

    private readonly Team team;
    private readonly HermiteState state;
    private readonly bool hasRadii;

    // These count the vectors of all sources, and of those with mass. Massless bodies are sources only for touches.
    private readonly int vectors, massiveVectors;
    private readonly int vectorsPerChunk, chunks;
    private readonly Source* sources;

    // These are the slots and the motions of the present batch's targets, and each chunk's force on each of them.
    private readonly int* targetSlots;
    private readonly Motion<Scalar64>* targets;
    private readonly Force* chunkForces;

    private readonly Sums* sumsOfThreads;

    // The delegate is made once, since a block may take less than a microsecond.
    private readonly Team.Body runTask;

    // These describe the present batch to its tasks.
    private int targetCount;
    private bool dividesTargets, tasksPredictSources;

    public HermiteForces(Workspace workspace, HermiteState state, ContactSearch? radii)
    {
        team = workspace.Team;
        this.state = state;
        hasRadii = radii is not null;
        runTask = RunTask;
        Particles particles = state.Particles;
        massiveVectors = (particles.Sources + T.Count - 1) / T.Count;
        vectors = hasRadii ? (particles.Count + T.Count - 1) / T.Count : massiveVectors;
        int leastChunk = particles.Sources > MostSourcesInSmallChunks ? LargeChunk : SmallChunk;
        vectorsPerChunk = Math.Max(leastChunk, Simd.RoundUp(vectors * T.Count / MostChunks)) / T.Count;
        chunks = Math.Max((vectors + vectorsPerChunk - 1) / vectorsPerChunk, 1);
        sources = workspace.Arena.Alloc<Source>(vectors);
        targets = workspace.Arena.Alloc<Motion<Scalar64>>(TargetsPerBatch);
        chunkForces = workspace.Arena.Alloc<Force>(TargetsPerBatch * chunks);
        sumsOfThreads = workspace.Arena.Alloc<Sums>(SumsSpacing * team.Size);
        targetSlots = workspace.Arena.Alloc<int>(TargetsPerBatch);

        for (int slot = 0; slot < vectors * T.Count; slot++)
        {
            Source* own = sources + (slot / T.Count);
            bool isMassive = slot < particles.Sources;
            Lane(&own->Mass, slot) = state.MassOf(slot);
            Lane(&own->Softening2, slot) = isMassive ? particles.Softening2 : Huge;
            Lane(&own->Radius, slot) = radii is not null && slot < particles.Count ? radii.RadiusOf(slot) : NoRadius;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public override void Evaluate(ReadOnlySpan<int> slots, Force* forces)
    {
        for (int first = 0; first < slots.Length; first += TargetsPerBatch)
        {
            targetCount = Math.Min(TargetsPerBatch, slots.Length - first);
            for (int target = 0; target < targetCount; target++)
            {
                targetSlots[target] = slots[first + target];
                state.Predict(targetSlots[target], targets + target);
            }

            // The sources are predicted once, with the first batch. Tasks that share them cannot do that themselves.
            dividesTargets = chunks == 1 && targetCount > TargetsPerTask;
            tasksPredictSources = first == 0 && !dividesTargets;
            if (first == 0 && dividesTargets)
            {
                PredictSources(0, vectors);
            }

            RunTasks(dividesTargets ? (targetCount + TargetsPerTask - 1) / TargetsPerTask : chunks);
            AddChunks(forces + first);
        }
    }

    public override int BodyTouchedBy(int slot)
    {
        state.Predict(slot, targets);
        Motion<T> target = Splat(targets);
        int soonest = 0;
        double least = double.PositiveInfinity;
        for (int vector = 0; vector < vectors; vector++)
        {
            T times = TimesToTouch(target, slot, vector, vector + 1);
            for (int other = vector * T.Count; other < (vector + 1) * T.Count; other++)
            {
                if (Lane(&times, other) < least)
                {
                    soonest = other;
                    least = Lane(&times, other);
                }
            }
        }

        return soonest;
    }

    [MethodImpl(AggressiveOptimization)]
    public override int? HostOf(int slot)
    {
        state.Predict(slot, targets);
        double leastMass = Crowding.HeavyOverLight * state.MassOf(slot);
        int? host = null;
        double strongest = 0;
        for (int vector = 0; vector < massiveVectors; vector++)
        {
            Source* source = sources + vector;
            Mask<T> isHeavy = source->Mass > leastMass;
            if (!isHeavy.Any)
            {
                continue;
            }

            Vec3<T> d = source->Motion.High - Splat(targets->High) + (source->Motion.Shift - Splat(targets->Shift));
            T inverseCube = T.InverseCubeOf(PairLaw.SoftenedSquare(d, source->Softening2));
            T tides = T.Select(isHeavy, source->Mass * inverseCube, default);
            for (int other = vector * T.Count; other < (vector + 1) * T.Count; other++)
            {
                if (Lane(&tides, other) > strongest)
                {
                    host = other;
                    strongest = Lane(&tides, other);
                }
            }
        }

        return host;
    }

    /// <summary>A slot's number within the vector that holds it.</summary>
    [MethodImpl(AggressiveInlining)]
    private static ref double Lane(T* lanes, int slot) => ref ((double*)lanes)[slot & (T.Count - 1)];

    [MethodImpl(AggressiveInlining)]
    private static Vec3<T> Splat(in Vec3<Scalar64> v) =>
        new(T.Broadcast(v.X.Value), T.Broadcast(v.Y.Value), T.Broadcast(v.Z.Value));

    [MethodImpl(AggressiveInlining)]
    private static Motion<T> Splat(Motion<Scalar64>* body) =>
        new() { High = Splat(body->High), Shift = Splat(body->Shift), V = Splat(body->V), A = Splat(body->A) };

    [MethodImpl(AggressiveInlining)]
    private static void SumLanes(Vec3<T> lanes, Vec3<Scalar64>* sum) =>
        *sum = new(SumLanes(lanes.X), SumLanes(lanes.Y), SumLanes(lanes.Z));

    [MethodImpl(AggressiveInlining)]
    private static double SumLanes(T lanes) => double.CreateTruncating(T.Sum(lanes));

    [MethodImpl(AggressiveInlining)]
    private static double LargestLane(T lanes)
    {
        double largest = Lane(&lanes, 0);
        for (int lane = 1; lane < T.Count; lane++)
        {
            largest = double.MaxNative(largest, Lane(&lanes, lane));
        }

        return largest;
    }

    [MethodImpl(AggressiveInlining)]
    private void RunTasks(int tasks)
    {
        if ((long)(targetCount + PredictionInTargets) * vectors * T.Count >= FewestPairsToShare)
        {
            team.For(tasks, runTask);
            return;
        }

        for (int task = 0; task < tasks; task++)
        {
            RunTask(task, thread: 0);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void AddChunks(Force* forces)
    {
        for (int target = 0; target < targetCount; target++)
        {
            Force* sum = forces + target;
            *sum = chunkForces[target];
            for (int chunk = 1; chunk < chunks; chunk++)
            {
                Force* part = chunkForces + (TargetsPerBatch * chunk) + target;
                sum->A += part->A;
                sum->Jerk += part->Jerk;
                sum->Snap += part->Snap;
                sum->PullSizes += part->PullSizes;
                sum->Tides += part->Tides;
                sum->Potentials.Add(part->Potentials);
                sum->TimeToTouch = Math.Min(sum->TimeToTouch, part->TimeToTouch);
            }
        }
    }

    private void PredictSources(int first, int end)
    {
        for (int vector = first; vector < end; vector++)
        {
            state.Predict(vector * T.Count, &sources[vector].Motion);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void RunTask(int task, int thread)
    {
        int chunk = dividesTargets ? 0 : task;
        int first = chunk * vectorsPerChunk, end = Math.Min(first + vectorsPerChunk, vectors);
        if (tasksPredictSources)
        {
            PredictSources(first, end);
        }

        int firstTarget = dividesTargets ? task * TargetsPerTask : 0;
        int endTarget = dividesTargets ? Math.Min(firstTarget + TargetsPerTask, targetCount) : targetCount;
        Sums* scratch = sumsOfThreads + (SumsSpacing * thread);
        for (int target = firstTarget; target < endTarget; target++)
        {
            Force* force = chunkForces + (TargetsPerBatch * chunk) + target;
            SumPulls(targets + target, targetSlots[target], first, Math.Min(end, massiveVectors), force, scratch);
            force->TimeToTouch = hasRadii ? LeastTimeToTouch(target, first, end) : Huge;
        }
    }

    /// <summary>Sums the pulls of some vectors of sources on one target.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void SumPulls(Motion<Scalar64>* target, int slot, int first, int end, Force* force, Sums* scratch)
    {
        // The vector that holds the target itself gets another softening, which makes its own lane's pull vanish.
        Source* own = sources + (slot / T.Count);
        T* ownSoftening2 = stackalloc T[1];
        *ownSoftening2 = slot / T.Count < massiveVectors ? own->Softening2 : default;
        Lane(ownSoftening2, slot) = Huge;

        // With fewer registers than AVX-512 has, the JIT's spills cost more than sums in memory do.
        Sums inRegisters = default;
        ref Sums sums = ref sizeof(T) == 64 ? ref inRegisters : ref *scratch;
        sums.A = default;
        sums.Jerk = default;
        sums.Snap = default;
        sums.PullSizes = default;
        sums.Tides = default;
        sums.Potential = default;
        sums.PotentialSquares = default;
        sums.LargestPotential = default;
        for (Source* source = sources + first, last = sources + end; source < last; source++)
        {
            Vec3<T> d = source->Motion.High - Splat(target->High) + (source->Motion.Shift - Splat(target->Shift));
            T* softening2 = source == own ? ownSoftening2 : &source->Softening2;
            T inverse = T.InverseSqrt(PairLaw.SoftenedSquare(d, *softening2)), inverse2 = inverse * inverse;
            T potential = source->Mass * inverse;
            sums.Potential += potential;
            sums.PotentialSquares = T.MulAdd(potential, potential, sums.PotentialSquares);
            sums.LargestPotential = LaneMath.Max(sums.LargestPotential, potential);
            Vec3<T> jerk = source->Motion.V - Splat(target->V), snap = source->Motion.A - Splat(target->A);
            T weight = potential * inverse2;
            PairLaw.ToJerkAndSnap(d, inverse2, ref jerk, ref snap);
            sums.A = Vec3<T>.MulAdd(weight, d, sums.A);
            sums.Jerk = Vec3<T>.MulAdd(weight, jerk, sums.Jerk);
            sums.Snap = Vec3<T>.MulAdd(weight, snap, sums.Snap);
            sums.PullSizes = T.MulAdd(source->Mass, inverse2, sums.PullSizes);
            sums.Tides += weight;
        }

        SumLanes(sums.A, &force->A);
        SumLanes(sums.Jerk, &force->Jerk);
        SumLanes(sums.Snap, &force->Snap);
        force->PullSizes = SumLanes(sums.PullSizes);
        force->Tides = SumLanes(sums.Tides);
        force->Potentials.Sum = SumLanes(sums.Potential);
        force->Potentials.SumOfSquares = SumLanes(sums.PotentialSquares);
        force->Potentials.Largest = LargestLane(sums.LargestPotential);
    }

    private double LeastTimeToTouch(int target, int first, int end)
    {
        T times = TimesToTouch(Splat(targets + target), targetSlots[target], first, end);
        double least = Huge;
        for (int lane = 0; lane < T.Count; lane++)
        {
            least = Math.Min(least, Lane(&times, lane));
        }

        return least;
    }

    /// <summary>In each lane, the least time in which a target could touch that lane's body of some vectors.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private T TimesToTouch(in Motion<T> target, int slot, int first, int end)
    {
        int ownVector = slot / T.Count;
        T radius = T.Broadcast(Lane(&sources[ownVector].Radius, slot));
        T radiiBesideSelf = sources[ownVector].Radius;
        Lane(&radiiBesideSelf, slot) = NoRadius;
        T least = T.Broadcast(Huge);
        for (int vector = first; vector < end; vector++)
        {
            Source* source = sources + vector;
            Vec3<T> d = source->Motion.High - target.High + (source->Motion.Shift - target.Shift);
            T reach = radius + (vector == ownVector ? radiiBesideSelf : source->Radius);
            T time = Contact.TimeToClose(d, source->Motion.V - target.V, source->Motion.A - target.A, reach);
            least = T.Select(reach > 0, LaneMath.Min(time, least), least);
        }

        return least;
    }

    /// <summary>One vector of sources.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Source
    {
        public Motion<T> Motion;
        public T Mass, Softening2, Radius;
    }

    /// <summary>The parts of a <see cref="Force"/> that come from each lane's sources.</summary>
    private struct Sums
    {
        public Vec3<T> A, Jerk, Snap;
        public T PullSizes, Tides;
        public T Potential, PotentialSquares, LargestPotential;
    }
}
