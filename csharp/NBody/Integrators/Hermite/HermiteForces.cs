using System.Numerics;
using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Gravity;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>The forces on the few bodies of a block step.</summary>
internal abstract unsafe class HermiteForces
{
    public static HermiteForces Of(Workspace workspace, HermiteState state, ContactSearch? radii) =>
        Simd.Select<double, HermiteForces>(workspace.VectorBits, new Factory(workspace, state, radii));

    /// <summary>At the state's present. It changes nothing of the state.</summary>
    public abstract void Evaluate(ReadOnlySpan<int> active, Force* forces);

    /// <summary>The body that one has touched in the last evaluation.</summary>
    public abstract int Touched(int slot);

    private sealed class Factory(Workspace workspace, HermiteState state, ContactSearch? radii)
        : ISimdFactory<HermiteForces>
    {
        public HermiteForces Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new HermiteForces<T, TReal>(workspace, state, radii);
    }
}

/// <summary>
/// The sources are across the lanes, in chunks that do not depend on the threads. A thread predicts its own chunks, so
/// they stay in its cache, and the chunks' sums are added in their order.
/// </summary>
internal sealed unsafe class HermiteForces<T, TReal> : HermiteForces
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    // So many active bodies are taken at once, and by one task where the chunks are few.
    private const int Batch = 256, Slice = 16;

    // Fewer pairs are not worth a second thread.
    private const int FewestShared = 6000;

    // The spacing of the threads' sums, at which they share no line of the cache.
    private const int Apart = 2;

    // As a softening, this hides a lane.
    private const double Hidden = 1e60;

    private readonly Team team;
    private readonly HermiteState state;
    private readonly Source* sources;
    private readonly Motion<Scalar64>* targets;
    private readonly Force* parts;
    private readonly Sums* memberSums;
    private readonly int* slots;
    private readonly int vectors, massiveVectors, chunk, chunks;
    private readonly bool hasRadii;
    private readonly Team.Body task;
    private (int Count, int Slices, bool Predicts) batch;

    public HermiteForces(Workspace workspace, HermiteState state, ContactSearch? radii)
    {
        (team, this.state, hasRadii, task, Particles particles) =
            (workspace.Team, state, radii is not null, RunTask, state.Particles);
        massiveVectors = (particles.Sources + T.Count - 1) / T.Count;
        vectors = hasRadii ? (particles.Count + T.Count - 1) / T.Count : massiveVectors;
        chunk = Math.Max(particles.Sources > 512 ? 256 : 128, Simd.RoundUp(vectors * T.Count / 64)) / T.Count;
        chunks = Math.Max((vectors + chunk - 1) / chunk, 1);
        sources = workspace.Arena.Alloc<Source>(vectors);
        targets = workspace.Arena.Alloc<Motion<Scalar64>>(Batch);
        parts = workspace.Arena.Alloc<Force>(Batch * chunks);
        memberSums = workspace.Arena.Alloc<Sums>(Apart * team.Size);
        slots = workspace.Arena.Alloc<int>(Batch);
        for (int slot = 0; slot < vectors * T.Count; slot++)
        {
            Source* own = sources + (slot / T.Count);
            bool isMassive = slot < particles.Sources;
            Lane(&own->Mass, slot) =
                isMassive ? particles.Masses[slot] * (particles.ScaledG * state.TimeUnit * state.TimeUnit) : 0;
            Lane(&own->Softening2, slot) = isMassive ? particles.Softening2 : Hidden;
            Lane(&own->Radius, slot) = radii is not null && slot < particles.Count ? radii.RadiusOf(slot) : -Hidden;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public override void Evaluate(ReadOnlySpan<int> active, Force* forces)
    {
        for (int first = 0; first < active.Length; first += Batch)
        {
            int count = Math.Min(Batch, active.Length - first), slices = chunks > 1 ? 1 : (count + Slice - 1) / Slice;
            for (int k = 0; k < count; k++)
            {
                state.Predict(slots[k] = active[first + k], targets + k);
            }

            if (first == 0 && slices > 1)
            {
                Predict(0, vectors);
            }

            batch = (count, slices, first == 0 && slices == 1);
            bool isShared = (count + 2L) * vectors * T.Count >= FewestShared;
            team.For(isShared ? chunks * slices : 0, task);
            for (int item = 0; !isShared && item < chunks * slices; item++)
            {
                RunTask(item, 0);
            }

            for (Force* own = parts, sum = forces + first; own < parts + count; own++, sum++)
            {
                *sum = *own;
                for (Force* part = own + Batch; part < parts + (Batch * chunks); part += Batch)
                {
                    (sum->A, sum->Jerk, sum->Snap) = (sum->A + part->A, sum->Jerk + part->Jerk, sum->Snap + part->Snap);
                    sum->Pulls += part->Pulls;
                    sum->Clearance = Math.Min(sum->Clearance, part->Clearance);
                }
            }
        }
    }

    public override int Touched(int slot)
    {
        state.Predict(slot, targets);
        Motion<T> target = Splat(targets);
        T* times = stackalloc T[1];
        (int nearest, double least) = (0, double.PositiveInfinity);
        for (int vector = 0; vector < vectors; vector++)
        {
            *times = Clearance(target, slot, vector, vector + 1);
            for (int other = vector * T.Count; other < (vector + 1) * T.Count; other++)
            {
                (nearest, least) = Lane(times, other) < least ? (other, Lane(times, other)) : (nearest, least);
            }
        }

        return nearest;
    }

    [MethodImpl(AggressiveInlining)]
    private static ref double Lane(T* lanes, int slot) => ref ((double*)lanes)[slot & (T.Count - 1)];

    [MethodImpl(AggressiveInlining)]
    private static Vec3<T> Splat(in Vec3<Scalar64> v) =>
        new(T.Broadcast(v.X.Value), T.Broadcast(v.Y.Value), T.Broadcast(v.Z.Value));

    [MethodImpl(AggressiveInlining)]
    private static Motion<T> Splat(Motion<Scalar64>* body) =>
        new() { High = Splat(body->High), Shift = Splat(body->Shift), V = Splat(body->V), A = Splat(body->A) };

    [MethodImpl(AggressiveInlining)]
    private static Vec3<Scalar64> Sum(Vec3<T> v) => new(Sum(v.X), Sum(v.Y), Sum(v.Z));

    [MethodImpl(AggressiveInlining)]
    private static double Sum(T lanes) => double.CreateTruncating(T.Sum(lanes));

    private void Predict(int first, int end)
    {
        for (int vector = first; vector < end; vector++)
        {
            state.Predict(vector * T.Count, &sources[vector].Motion);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void RunTask(int item, int member)
    {
        (int part, int slice) = batch.Slices > 1 ? (0, item) : (item, 0);
        (int first, int end) = (part * chunk, Math.Min((part + 1) * chunk, vectors));
        Predict(first, batch.Predicts ? end : first);
        int last = batch.Slices > 1 ? Math.Min((slice + 1) * Slice, batch.Count) : batch.Count;
        for (int k = slice * Slice; k < last; k++)
        {
            Force* force = parts + (Batch * part) + k;
            Pull(targets + k, slots[k], first, Math.Min(end, massiveVectors), force, memberSums + (Apart * member));
            force->Clearance = hasRadii ? LeastClearance(k, first, end) : Hidden;
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Pull(Motion<Scalar64>* target, int slot, int first, int end, Force* force, Sums* scratch)
    {
        Source* own = sources + (slot / T.Count);
        T* hiding = stackalloc T[1];
        *hiding = slot / T.Count < massiveVectors ? own->Softening2 : default;
        Lane(hiding, slot) = Hidden;

        // With fewer registers than AVX-512 has, the JIT's spills cost more than sums in memory do.
        Sums held = default;
        ref Sums sums = ref sizeof(T) == 64 ? ref held : ref *scratch;
        sums.A = sums.Jerk = sums.Snap = default;
        sums.Pulls = default;
        for (Source* source = sources + first, last = sources + end; source < last; source++)
        {
            Vec3<T> d = source->Motion.High - Splat(target->High) + (source->Motion.Shift - Splat(target->Shift));
            T y = T.InverseSqrt(PairLaw.SoftenedSquare(d, *(source == own ? hiding : &source->Softening2))), y2 = y * y;
            Vec3<T> v = source->Motion.V - Splat(target->V), b = source->Motion.A - Splat(target->A);
            T size = source->Mass * y2, weight = size * y, thrice = y2 * T.Broadcast(-3);
            T alpha = Vec3<T>.Dot(d, v) * thrice;
            T curve = T.MulAdd(d.Z, b.Z, T.MulAdd(d.Y, b.Y, T.MulAdd(d.X, b.X, v.LengthSquared)));
            T beta = T.MulAdd(alpha * T.Broadcast(-1.0 / 3), alpha, curve * thrice);
            v = Vec3<T>.MulAdd(alpha, d, v);
            b = Vec3<T>.MulAdd(alpha + alpha, v, Vec3<T>.MulAdd(beta, d, b));
            sums.A = Vec3<T>.MulAdd(weight, d, sums.A);
            sums.Jerk = Vec3<T>.MulAdd(weight, v, sums.Jerk);
            sums.Snap = Vec3<T>.MulAdd(weight, b, sums.Snap);
            sums.Pulls += size;
        }

        Reduce(sums.A, &force->A);
        Reduce(sums.Jerk, &force->Jerk);
        Reduce(sums.Snap, &force->Snap);
        force->Pulls = Sum(sums.Pulls);

        [MethodImpl(AggressiveInlining)]
        static void Reduce(Vec3<T> lanes, Vec3<Scalar64>* sum) => *sum = Sum(lanes);
    }

    private double LeastClearance(int k, int first, int end)
    {
        T times = Clearance(Splat(targets + k), slots[k], first, end);
        double least = Hidden;
        for (int lane = 0; lane < T.Count; lane++)
        {
            least = Math.Min(least, Lane(&times, lane));
        }

        return least;
    }

    /// <summary>The time in which no gap can close, even at twice the present acceleration; zero for a touch.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private T Clearance(in Motion<T> target, int slot, int first, int end)
    {
        T least = T.Broadcast(Hidden), radius = T.Broadcast(Lane(&sources[slot / T.Count].Radius, slot));
        T others = sources[slot / T.Count].Radius;
        Lane(&others, slot) = -Hidden;
        for (int vector = first; vector < end; vector++)
        {
            Source* source = sources + vector;
            Vec3<T> d = source->Motion.High - target.High + (source->Motion.Shift - target.Shift);
            T reach = radius + (vector == slot / T.Count ? others : source->Radius), r = T.Sqrt(d.LengthSquared);
            T gap = r - reach, receding = Vec3<T>.Dot(d, source->Motion.V - target.V) / r;
            T pull = T.Sqrt((source->Motion.A - target.A).LengthSquared);
            T root = T.Sqrt(T.MulAdd(T.Broadcast(4) * pull, gap, receding * receding));
            T time = (gap + gap) / T.Abs(root - receding);
            time = T.IfAtMost(gap, reach * T.Broadcast(HullTree.Slack), default, time);
            least = T.IfAtMost(reach, default, least, LaneMath.Min(time, least));
        }

        return least;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct Source
    {
        public Motion<T> Motion;
        public T Mass, Softening2, Radius;
    }

    private struct Sums
    {
        public Vec3<T> A, Jerk, Snap;
        public T Pulls;
    }
}
