using Motes.Gravity;
using Motes.Lanes;
using static Motes.Ensemble.LogLeapfrog;

namespace Motes.Ensemble;

/// <summary>Escapes and collisions.</summary>
internal readonly partial struct Extrapolation
{
    // A step may end so far past an event, in its measure.
    private const double Overshoot = 1e-10;

    // The margin of an escape jumps where bodies change groups, and then no step can end within the overshoot. So a
    // step that is shorter than this share of the time so far is taken, by however much it passes an escape.
    private const double ShortestStepToEscape = 1e-12;

    /// <summary>The greatest measure of any escape or collision. From zero up, one has happened.</summary>
    [MethodImpl(AggressiveOptimization)]
    public T NearnessOf<T, TStore>(TStore store, int state)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T most = T.Broadcast(-1e300), widest2 = default;
        for (int j = 1, place = state + Leapfrog.Separations; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, place += 3)
            {
                T distance2 = store.Vector(place).LengthSquared;
                widest2 = LaneMath.Max(widest2, distance2);
                if (seeksCollisions == 1)
                {
                    most = LaneMath.Max(most, Formulas.Contact(distance2, store[Radii + i] + store[Radii + j]));
                }
            }
        }

        return seeksEscapes == 1 ? LaneMath.Max(most, EscapeMargin(store, state, widest2)) : most;
    }

    [MethodImpl(AggressiveOptimization)]
    private T EscapeMargin<T, TStore>(TStore store, int state, T widest2)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T margin = EscapeCriterion.QuickMargin(widest2, store[Head.Escape]);
        Mask<T> isWide = margin > 0;
        if (!isWide.Any)
        {
            return margin;
        }

        // The accelerations' place serves for the positions relative to body 0.
        BodyFields system = new(new(Leapfrog.Masses), new(Leapfrog.Accelerations), new(state + Velocities));
        store[system.Positions[0]] = default;
        for (int body = 1; body < Bodies; body++)
        {
            store[system.Positions[body]] = store.Vector(state + Leapfrog.Separations + (3 * body * (body - 1) / 2));
        }

        margin = T.Select(isWide, escapes.Margin(store, system, store[Head.Escape]), margin);
        Mask<T> isShortStep = store[state + Time] < ShortestStepToEscape * store[Head.Time];
        return T.Select(isShortStep, LaneMath.Min(margin, T.Broadcast(Overshoot)), margin);
    }

    /// <summary>How much of the trial step to try next; 1 if it has passed no event.</summary>
    [MethodImpl(AggressiveOptimization)]
    private T ShareBeforeEvent<T, TStore>(TStore store, T nearness)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T secant = (T.Broadcast(Overshoot / 2) - store[Nearness]) / (nearness - store[Nearness]);
        secant = LaneMath.Min(LaneMath.Max(secant, T.Broadcast(0.01)), T.Broadcast(0.9));
        T share = T.IfAtMost(nearness, T.Broadcast(Overshoot), T.Broadcast(1), secant);
        return seeksCollisions == 1 ? LaneMath.Min(share, ShareBeforeGraze<T, TStore>(store)) : share;
    }

    /// <summary>A half if a pair may have touched between the step's ends; else 1.</summary>
    [MethodImpl(AggressiveOptimization)]
    private T ShareBeforeGraze<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Leapfrog.Accelerate<T, TStore>(store, trial);
        T share = T.Broadcast(1), dt2 = store[trial + Time] * store[trial + Time];
        for (int j = 1, place = Leapfrog.Separations; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, place += 3)
            {
                (int first, int second) = (Velocities + (3 * i), Velocities + (3 * j));
                Vec3<T> d = store.Vector(trial + place), v = store.Vector(trial + second) - store.Vector(trial + first);
                T mass = store[Leapfrog.Masses + i] + store[Leapfrog.Masses + j];
                T before = Vec3<T>.Dot(
                    store.Vector(State + place), store.Vector(State + second) - store.Vector(State + first));
                T beta = ((mass + mass) * T.InverseSqrt(d.LengthSquared)) - v.LengthSquared;
                T radii = store[Radii + i] + store[Radii + j];

                // Within a third of a period, a pass shows as an approach that has turned into a retreat.
                T passed = T.IfAtMost(before, default, T.IfAtMost(Vec3<T>.Dot(d, v), default, default, radii), default);
                passed = T.IfAtMost(dt2 * beta * beta * beta, T.Broadcast(4) * mass * mass, passed, radii);
                if (!T.AllAtMost(passed, default))
                {
                    T least = LeastDistance(store, i, j, place, beta);
                    share = T.IfAtMost(passed * T.Broadcast(1 - Overshoot), least, share, T.Broadcast(0.5));
                }
            }
        }

        return share;
    }

    /// <summary>
    /// A lower bound for a pair in the trial step, which closes in as the step shrinks: the pericentre of its own orbit
    /// less what the others' tide can do, or its distance less the way that it can have come.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private T LeastDistance<T, TStore>(TStore store, int i, int j, int place, T beta)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Vec3<T> d = store.Vector(trial + place);
        Vec3<T> v = store.Vector(trial + Velocities + (3 * j)) - store.Vector(trial + Velocities + (3 * i));
        T mass = store[Leapfrog.Masses + i] + store[Leapfrog.Masses + j], radii = store[Radii + i] + store[Radii + j];
        T square = d.LengthSquared, inverse = T.InverseSqrt(square), dt = store[trial + Time];
        T tide = T.Sqrt(Vec3<T>.MulAdd(mass * inverse * inverse * inverse, d,
            store.Vector(Leapfrog.Accelerations + (3 * j)) - store.Vector(Leapfrog.Accelerations + (3 * i)))
            .LengthSquared);
        T spin = Vec3<T>.MulAdd(default(T) - (Vec3<T>.Dot(d, v) / square), d, v).LengthSquared * square;
        T pericentre = spin / (mass + T.Sqrt(T.Abs((mass * mass) - (beta * spin))) + T.Broadcast(1e-300));
        T way = dt * T.MulAdd(tide + (mass / (radii * radii)), dt, T.Sqrt(v.LengthSquared));
        return LaneMath.Max((square * inverse) - way, LaneMath.Max(pericentre - (tide * dt * dt), default));
    }
}
