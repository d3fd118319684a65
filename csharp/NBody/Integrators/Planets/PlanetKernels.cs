using System.Numerics;
using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Gravity;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>Drifts and kicks of a <see cref="PlanetarySystem"/>.</summary>
internal abstract unsafe class PlanetKernels
{
    public static PlanetKernels Of(Workspace workspace, PlanetarySystem system) =>
        Simd.Select<double, PlanetKernels>(workspace.VectorBits, new Factory(workspace, system));

    /// <summary>How many stages one call takes at the most.</summary>
    public abstract int MostStages { get; }

    /// <summary>Returns the first encounter in a kick, with its stage; that is infinite if there was none.</summary>
    public abstract Touch Run(double* positions, double* velocities, ReadOnlySpan<(double Drift, double Kick)> stages);

    private sealed class Factory(Workspace workspace, PlanetarySystem system) : ISimdFactory<PlanetKernels>
    {
        public PlanetKernels Create<T, TReal>()
            where T : unmanaged, ISimd<T, TReal>
            where TReal : unmanaged, IFloatingPoint<TReal> => new PlanetKernels<T>(workspace, system);
    }
}

/// <summary>
/// With a planet or a tracer in each lane. The planets go through all stages first and leave a trace, which each few
/// vectors of tracers then follow on their own. Lanes past the last body repeat it.
/// </summary>
internal sealed unsafe class PlanetKernels<T> : PlanetKernels
    where T : unmanaged, ILanes<T>
{
    // A pass that turns a body by less than this angle is harmless, however it is sampled.
    private const double LeastTurn = 1e-6;

    // From so many planets on, their pulls are worth sharing among threads. A task follows so many vectors of tracers.
    private const int ManyPlanets = 192, VectorsPerTask = 8;

    private readonly Team team;
    private readonly PlanetarySystem system;
    private readonly int planets, vectors, stride;

    // For each vector of planets, and for each stage with each such vector.
    private readonly Orbit* orbits;
    private readonly Constants* constants;
    private readonly Trace* traces;
    private readonly (double Drift, double Kick)* stages;
    private readonly T* tracerScratch;
    private readonly Lock guard = new();
    private Touch encounter;

    public PlanetKernels(Workspace workspace, PlanetarySystem system)
    {
        (team, this.system, planets, stride) = (workspace.Team, system, system.Chain.Length, system.Particles.Stride);
        vectors = (planets + T.Count - 1) / T.Count;
        MostStages = Math.Clamp(256 / Math.Max(vectors, 1), 1, 256);
        orbits = workspace.Arena.Alloc<Orbit>(vectors);
        constants = workspace.Arena.Alloc<Constants>(vectors);
        traces = workspace.Arena.Alloc<Trace>((long)vectors * MostStages);
        stages = workspace.Arena.Alloc<(double, double)>(MostStages);
        tracerScratch = workspace.Arena.Alloc<T>(6 * VectorsPerTask * team.Size);
        for (int lane = 0; lane < vectors * T.Count; lane++)
        {
            (int i, int k) = (Math.Min(lane, planets - 1), lane % T.Count);
            Constants* own = constants + (lane / T.Count);
            (((double*)&own->Index)[k], ((double*)&own->Total)[k]) = (i, system.Totals[i + 1]);
            ((double*)&own->OverInner)[k] = 1 / system.Totals[i];
        }
    }

    public override int MostStages { get; }

    public override Touch Run(double* positions, double* velocities, ReadOnlySpan<(double Drift, double Kick)> stages)
    {
        (int count, int sources) = (stages.Length, system.Particles.Sources);
        int tracers = system.Particles.Count - sources, each = VectorsPerTask * T.Count;
        stages.CopyTo(new(this.stages, count));
        encounter = new(double.PositiveInfinity, 0, 0);
        Exchange(orbits, planets, i => system.Chain[i], positions, velocities, isRead: true);
        MovePlanets(count, keepsTrace: tracers > 0);
        Exchange(orbits, planets, i => system.Chain[i], positions, velocities, isRead: false);
        team.For((tracers + each - 1) / each, (task, member) =>
        {
            Orbit* own = (Orbit*)tracerScratch + (VectorsPerTask * member);
            (int first, int length) = (sources + (task * each), Math.Min(each, tracers - (task * each)));
            Exchange(own, length, i => first + i, positions, velocities, isRead: true);
            MoveTracers(own, first, length, count);
            Exchange(own, length, i => first + i, positions, velocities, isRead: false);
        });
        return encounter;
    }

    [MethodImpl(AggressiveInlining)]
    private static Vec3<T> Splat(Vec3<T>* lanes, int lane)
    {
        double* x = (double*)lanes + lane;
        return new(T.Broadcast(*x), T.Broadcast(x[T.Count]), T.Broadcast(x[2 * T.Count]));
    }

    /// <summary>
    /// Adds a planet's pull, and marks the lanes that pass it closer than a step's way with its number.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static Vec3<T> Pull(Vec3<T> sum, Vec3<T> d, Vec3<T> v, T mass, T self, T dt2, T number, ref T alarm)
    {
        T square = PairLaw.SoftenedSquare(d, self), inverse = T.InverseSqrt(square), depth = mass * inverse;
        T speed = v.LengthSquared;
        T marked = T.IfAtMost(depth, speed * T.Broadcast(LeastTurn), alarm, number);
        alarm = T.IfAtMost(square, dt2 * (speed + depth), marked, alarm);
        return Vec3<T>.MulAdd(depth * (inverse * inverse), d, sum);
    }

    /// <param name="first">Of some vectors.</param>
    /// <param name="count">How many.</param>
    /// <param name="totals">Each one's central mass; null for the first body's.</param>
    /// <param name="dt">The time.</param>
    /// <param name="one">Scratch.</param>
    /// <param name="other">Likewise.</param>
    [MethodImpl(AggressiveOptimization)]
    private void Drift(Orbit* first, int count, Constants* totals, T dt, ref KeplerArc<T> one, ref KeplerArc<T> other)
    {
        T star = T.Broadcast(system.Totals[0]);
        for (int k = 0; k < count && T.First(dt) != 0; k += 2)
        {
            HostStore<T> store = new((T*)(first + k));
            one.Begin(store, 0, 3, totals is null ? star : totals[k].Total, dt);
            if (k + 1 < count)
            {
                other.Begin(store, 6, 9, totals is null ? star : totals[k + 1].Total, dt);
                KeplerArc<T>.Solve(ref one, ref other);
                other.Move(store, 6, 9);
            }
            else
            {
                one.Solve();
            }

            one.Move(store, 0, 3);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void MovePlanets(int count, bool keepsTrace)
    {
        KeplerArc<T> one = default, other = default;
        for (int stage = 0; stage < count; stage++)
        {
            Drift(orbits, vectors, constants, T.Broadcast(stages[stage].Drift), ref one, ref other);
            Trace* trace = traces + (keepsTrace ? stage * vectors : 0);
            if (stages[stage].Kick != 0 && planets >= ManyPlanets)
            {
                KickMany(trace, stage);
            }
            else if (stages[stage].Kick != 0)
            {
                Place(trace, 0, vectors);
                Attract(trace, 0, vectors, stage);
                Kick(trace, 0, vectors, stage);
            }
        }
    }

    private void KickMany(Trace* trace, int stage)
    {
        team.ForBlocks(vectors, 4, (first, end) => Place(trace, first, end));
        team.ForBlocks(vectors, 4, (first, end) => Attract(trace, first, end, stage));
        team.ForBlocks(vectors, 4, (first, end) => Kick(trace, first, end, stage));
    }

    /// <summary>From Jacobi's positions to those about the first body.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Place(Trace* trace, int first, int end)
    {
        double* shares = system.Shares.Pointer;
        for (int k = first; k < end; k++)
        {
            Vec3<T> centre = default;
            for (int j = 0, last = Math.Min(planets, (k + 1) * T.Count) - 1; j < last; j++)
            {
                T share = T.IfAtMost(constants[k].Index, T.FromInteger(j), default, T.Broadcast(shares[j]));
                centre = Vec3<T>.MulAdd(share, Splat(&orbits[(uint)j / T.Count].X, j & (T.Count - 1)), centre);
            }

            Vec3<T> x = orbits[k].X + centre;
            trace[k].X = x;
            trace[k].V = orbits[k].V;
            trace[k].Field = T.InverseCubeOf(x.LengthSquared) * x;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Attract(Trace* trace, int first, int end, int stage)
    {
        double* masses = system.Masses.Pointer;
        T dt2 = T.Broadcast(stages[stage].Kick * stages[stage].Kick);
        for (int k = first; k < end; k++)
        {
            Vec3<T> sum = default, x = trace[k].X, v = trace[k].V;
            T alarm = default, number = default, index = constants[k].Index;
            for (int j = 0; j < planets; j++)
            {
                Trace* source = trace + ((uint)j / T.Count);
                T apart = T.Abs(index - number), self = T.IfAtMost(apart, default, T.Broadcast(PairLaw.Self), default);
                T mass = T.IfAtMost(apart, default, default, T.Broadcast(masses[j]));
                number += T.Broadcast(1);
                sum = Pull(sum, Splat(&source->X, j & (T.Count - 1)) - x, Splat(&source->V, j & (T.Count - 1)) - v,
                    mass, self, dt2, number, ref alarm);
            }

            trace[k].Pull = sum;
            if (!T.AllAtMost(alarm, default))
            {
                Report(alarm, stage, k * T.Count, isPlanet: true);
            }
        }
    }

    /// <summary>
    /// By each planet's acceleration, less that of the centre of all within it, and less its drift's.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void Kick(Trace* trace, int first, int end, int stage)
    {
        double* masses = system.Masses.Pointer;
        T star = T.Broadcast(system.Totals[0]), dt = T.Broadcast(stages[stage].Kick);
        for (int k = first; k < end; k++)
        {
            Vec3<T> outer = default, inner = default, x = orbits[k].X;
            T index = constants[k].Index, number = default;
            for (int j = 0; j < planets; j++, number += T.Broadcast(1))
            {
                Trace* source = trace + ((uint)j / T.Count);
                T mass = T.Broadcast(masses[j]), ofOuter = T.IfAtMost(index, number, mass, default);
                outer = Vec3<T>.MulAdd(ofOuter, Splat(&source->Field, j & (T.Count - 1)), outer);
                inner = Vec3<T>.MulAdd(mass - ofOuter, Splat(&source->Pull, j & (T.Count - 1)), inner);
            }

            Vec3<T> a = (constants[k].Total * (T.InverseCubeOf(x.LengthSquared) * x)) - (star * trace[k].Field);
            a = a + trace[k].Pull - (constants[k].OverInner * Vec3<T>.MulAdd(star, outer, inner));
            orbits[k].V = Vec3<T>.MulAdd(dt, a, orbits[k].V);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void MoveTracers(Orbit* own, int first, int length, int count)
    {
        KeplerArc<T> one = default, other = default;
        for (int stage = 0, used = (length + T.Count - 1) / T.Count; stage < count; stage++)
        {
            Drift(own, used, null, T.Broadcast(stages[stage].Drift), ref one, ref other);
            if (stages[stage].Kick != 0)
            {
                KickTracers(own, used, first, stage);
            }
        }
    }

    /// <summary>By the planets' pulls on them, less those on the first body.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void KickTracers(Orbit* own, int used, int first, int stage)
    {
        double* masses = system.Masses.Pointer;
        Trace* trace = traces + (stage * vectors);
        T dt = T.Broadcast(stages[stage].Kick);
        Vec3<T> indirect = default;
        for (int j = 0; j < planets; j++)
        {
            indirect -= T.Broadcast(masses[j]) * Splat(&trace[(uint)j / T.Count].Field, j & (T.Count - 1));
        }

        for (int k = 0; k < used; k++)
        {
            Vec3<T> sum = indirect, x = own[k].X, v = own[k].V;
            T alarm = default, number = default;
            for (int j = 0; j < planets; j++)
            {
                Trace* source = trace + ((uint)j / T.Count);
                number += T.Broadcast(1);
                sum = Pull(sum, Splat(&source->X, j & (T.Count - 1)) - x, Splat(&source->V, j & (T.Count - 1)) - v,
                    T.Broadcast(masses[j]), default, dt * dt, number, ref alarm);
            }

            own[k].V = Vec3<T>.MulAdd(dt, sum, v);
            if (!T.AllAtMost(alarm, default))
            {
                Report(alarm, stage, first + (k * T.Count), isPlanet: false);
            }
        }
    }

    [MethodImpl(NoInlining)]
    private void Report(T alarm, int stage, int first, bool isPlanet)
    {
        int lane = new Span<double>(&alarm, T.Count).IndexOfAnyExcept(0);
        Touch met = new(stage, system.Chain[(int)((double*)&alarm)[lane] - 1],
            isPlanet ? system.Chain[first + lane] : first + lane);
        lock (guard)
        {
            encounter = (met.When, met.Second).CompareTo((encounter.When, encounter.Second)) < 0 ? met : encounter;
        }
    }

    private void Exchange(Orbit* own, int count, Func<int, int> slotOf, double* x, double* v, bool isRead)
    {
        for (int i = 0; i < (isRead ? Simd.RoundUp(count, T.Count) : count); i++)
        {
            double* lane = (double*)(own + (i / T.Count)) + (i % T.Count);
            for (int k = 0, slot = slotOf(Math.Min(i, count - 1)); k < 6; k++, lane += T.Count)
            {
                double* plane = (k < 3 ? x : v) + (k % 3 * stride) + slot;
                *(isRead ? lane : plane) = *(isRead ? plane : lane);
            }
        }
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct Orbit
    {
        public Vec3<T> X, V;
    }

    /// <summary>A planet's place in the chain, the mass out to it, and one over the mass within it.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Constants
    {
        public T Index, Total, OverInner;
    }

    /// <summary>At a kick: x about the first body, Jacobi's velocity, x/r³, and the other planets' pull.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Trace
    {
        public Vec3<T> X, V, Field, Pull;
    }
}
