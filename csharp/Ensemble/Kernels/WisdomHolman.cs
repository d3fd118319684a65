using Motes.Batch;
using Motes.Gravity;
using Motes.Integrators;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// The map of Wisdom and Holman (1991) in Jacobi coordinates. Between slices a system has drifted to the middle of a
/// step, and awaits that step's kick. Body 0 has a place in every list, which is unused in Jacobi's.
/// </summary>
internal readonly struct WisdomHolman : IStoreKernel
{
    /// <summary>The step's length, and Jacobi's positions.</summary>
    public const int Dt = Head.Length, Positions = Dt + 1;

    public readonly int Bodies, Velocities;

    /// <summary>From a position or a velocity to its tangent, if there is one; else 0.</summary>
    public readonly int ToTangent;

    /// <summary>
    /// For each body its mass, that of itself and all before it, and its share in that.
    /// </summary>
    public readonly int Masses, Totals, Shares;

    /// <summary>
    /// For each pair, the least square of its distance: one number, and a factor of its speed's square.
    /// </summary>
    public readonly int Limits;

    /// <summary>Positions and then velocities relative to body 0, and after them their tangents.</summary>
    public readonly int Relative;

    private readonly int accelerations, inverses, seeksEscapes;
    private readonly EscapeCriterion escapes;
    private readonly Megno megno = new(new(Head.Megno));

    public WisdomHolman(int bodies, bool hasTangent, bool hasEscape)
    {
        int pairs = bodies * (bodies - 1) / 2;
        (Bodies, Velocities, ToTangent) = (bodies, Positions + (3 * bodies), hasTangent ? 6 * bodies : 0);
        Masses = Positions + (6 * bodies) + ToTangent;
        (Totals, Shares) = (Masses + bodies, Masses + (2 * bodies));
        Limits = Shares + bodies;
        Relative = Limits + (2 * pairs);
        accelerations = Relative + (6 * bodies) + ToTangent;
        (inverses, seeksEscapes) = (accelerations + (3 * bodies), hasEscape ? 1 : 0);
        StoreLayout layout = new(inverses + pairs);
        escapes = new(layout, bodies);
        Length = layout.Length + bodies;
    }

    public int ReportLength => Masses;

    public int StateLength => Relative;

    public int Length { get; }

    public int MostSteps => 60_000 / (Bodies * (Bodies + 2));

    [MethodImpl(AggressiveOptimization)]
    public void Advance<T, TStore>(TStore store, int budget)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        KeplerArc<T> first = default, second = default;
        for (int step = 0; step < budget; step++)
        {
            Examine<T, TStore>(store);
            if (!T.AllAtMost(store[Head.Status], default))
            {
                return;
            }

            T dt = store[Dt], left = store[Head.StepsLeft] - T.Broadcast(1);
            Kick(store, dt);
            if (ToTangent != 0)
            {
                Sample<T, TStore>(store);
            }

            Drift(store, dt, ref first, ref second);
            store[Head.StepsLeft] = left;
            store[Head.Time] = store[Head.End] - (dt * (left - T.Broadcast(0.5)));
            store[Head.Status] = T.IfAtMost(left, default, T.Broadcast((int)Halt.End), store[Head.Status]);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Drift<T, TStore>(TStore store, T dt, ref KeplerArc<T> first, ref KeplerArc<T> second)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        for (int i = 1, x = Positions + 3, v = Velocities + 3; i < Bodies; i += 2, x += 6, v += 6)
        {
            first.Begin(store, x, v, store[Totals + i], dt);
            if (i + 1 < Bodies)
            {
                second.Begin(store, x + 3, v + 3, store[Totals + i + 1], dt);
                KeplerArc<T>.Solve(ref first, ref second);
                second.Move(store, x + 3, v + 3, ToTangent);
            }
            else
            {
                first.Solve();
            }

            first.Move(store, x, v, ToTangent);
        }
    }

    /// <summary>
    /// Sums the pulls, and halts a running system that has an escape or is about to have an encounter.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void Examine<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Unchain<T, TStore>(store, 0);
        Formulas.Clear<T, TStore>(store, accelerations, 3 * Bodies);
        T verdict = default, widest = default;
        for (int j = 1, pair = 0; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                int first = Relative + (3 * i), second = Relative + (3 * j);
                Vec3<T> d = store.Vector(second) - store.Vector(first);
                Vec3<T> v = store.Vector(second + (3 * Bodies)) - store.Vector(first + (3 * Bodies));
                T own = store[Masses + i], other = store[Masses + j], square = d.LengthSquared;
                T inverse = T.InverseSqrt(square + T.Broadcast(1e-150));

                // A pair at rest is about to fall, so its potential counts as some speed.
                T speed = T.MulAdd((own + other) * T.Broadcast(0.25), inverse, v.LengthSquared);
                T least = T.MulAdd(store[Limits + (2 * pair) + 1], speed, store[Limits + (2 * pair)]);
                verdict = T.IfAtMost(least, square, verdict, T.Broadcast((int)Halt.Encounter));
                widest = LaneMath.Max(widest, square);
                store[inverses + pair] = inverse;

                // The first pair's pull is all in its Kepler orbit.
                if (pair > 0)
                {
                    Formulas.Share(store, accelerations + (3 * i), other, accelerations + (3 * j), own,
                        inverse * inverse * inverse * d);
                }
            }
        }

        Mask<T> isWide = widest > store[Head.Escape] * store[Head.Escape];
        if (seeksEscapes == 1 && isWide.Any)
        {
            BodyFields system = new(new(Masses), new(Relative), new(Relative + (3 * Bodies)));
            Mask<T> hasEscaped = isWide & (escapes.Margin(store, system, store[Head.Escape]) > 0);
            verdict = T.Select(hasEscaped & (verdict <= 0), T.Broadcast((int)Halt.Event), verdict);
        }

        store[Head.Status] = T.IfAtMost(store[Head.Status], default, verdict, store[Head.Status]);
    }

    /// <summary>Follows <see cref="Examine"/>.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Kick<T, TStore>(TStore store, T dt)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        // From inertial accelerations to Jacobi's, less what the drift accounts for.
        Vec3<T> inner = store.Vector(accelerations);
        for (int i = 1; i < Bodies; i++)
        {
            Vec3<T> a = store.Vector(accelerations + (3 * i)) - inner, x = store.Vector(Positions + (3 * i));
            inner = Vec3<T>.MulAdd(store[Shares + i], a, inner);
            if (i > 1)
            {
                T inverse = store[Length - Bodies + i] = T.InverseSqrt(x.LengthSquared);
                a = Vec3<T>.MulAdd(store[Totals + i] * inverse * inverse * inverse, x, a);
            }

            store.Set(Velocities + (3 * i), Vec3<T>.MulAdd(dt, a, store.Vector(Velocities + (3 * i))));
        }

        if (ToTangent != 0)
        {
            KickTangent(store, dt);
        }
    }

    /// <summary>From Jacobi's coordinates, or their tangents, to those relative to body 0.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Unchain<T, TStore>(TStore store, int offset)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        for (int list = offset; list < offset + (6 * Bodies); list += 3 * Bodies)
        {
            Vec3<T> centre = default;
            store.Set(Relative + list, centre);
            for (int i = 1; i < Bodies; i++)
            {
                Vec3<T> own = store.Vector(Positions + list + (3 * i));
                store.Set(Relative + list + (3 * i), own + centre);
                centre = Vec3<T>.MulAdd(store[Shares + i], own, centre);
            }
        }
    }

    /// <summary>Of the tangent as <see cref="Unchain"/> has left it.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Sample<T, TStore>(TStore store)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T square = default;
        for (int i = Relative + ToTangent + 3; i < Relative + ToTangent + (3 * Bodies); i += 3)
        {
            square += store.Vector(i).LengthSquared + store.Vector(i + (3 * Bodies)).LengthSquared;
        }

        Mask<T> isChaotic = megno.Sample(store, store[Head.Time], square) & (store[Head.Status] <= 0);
        store[Head.Status] = T.Select(isChaotic, T.Broadcast((int)Halt.Chaos), store[Head.Status]);
        megno.Renormalise<T, TStore>(store, new(Positions + ToTangent), ToTangent);
    }

    [MethodImpl(AggressiveOptimization)]
    private void KickTangent<T, TStore>(TStore store, T dt)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Unchain<T, TStore>(store, ToTangent);
        Formulas.Clear<T, TStore>(store, accelerations, 3 * Bodies);
        for (int j = 2, pair = 1; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                int first = Relative + (3 * i), second = Relative + (3 * j);
                Vec3<T> tide = Formulas.Tide(
                    store.Vector(second) - store.Vector(first),
                    store.Vector(second + ToTangent) - store.Vector(first + ToTangent),
                    store[inverses + pair]);
                Formulas.Share(store, accelerations + (3 * i), store[Masses + j], accelerations + (3 * j),
                    store[Masses + i], tide);
            }
        }

        Vec3<T> inner = store.Vector(accelerations);
        for (int i = 1; i < Bodies; i++)
        {
            Vec3<T> a = store.Vector(accelerations + (3 * i)) - inner;
            inner = Vec3<T>.MulAdd(store[Shares + i], a, inner);
            (int position, int velocity) = (Positions + (3 * i), Velocities + ToTangent + (3 * i));
            if (i > 1)
            {
                a = Vec3<T>.MulAdd(store[Totals + i], Formulas.Tide(
                    store.Vector(position), store.Vector(position + ToTangent), store[Length - Bodies + i]), a);
            }

            store.Set(velocity, Vec3<T>.MulAdd(dt, a, store.Vector(velocity)));
        }
    }
}
