using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// The leapfrog of the logarithmic Hamiltonian (Mikkola and Tanikawa, 1999; Preto and Tremaine, 1999). A drift takes
/// the time h/(T + B) and a kick h/U, where B = U − T is carried along, so a pair passes through any pericentre on its
/// true orbit.
/// </summary>
/// <remarks>
/// A state is the time, B, each body's velocity, and each pair's separation. So a close pair keeps its digits, with no
/// chain to choose. In T and U a light body counts with a weight above its mass, so that its passes are regular too;
/// B then changes. A state's tangent follows it, and is that of the map, in which the time varies as well.
/// </remarks>
internal readonly struct LogLeapfrog
{
    /// <summary>Within a state.</summary>
    public const int Time = 0, Binding = 1, Velocities = 2;

    public readonly int Bodies, Separations, Size;

    /// <summary>A state's size, if it has a tangent; else 0.</summary>
    public readonly int ToTangent;

    /// <summary>
    /// Each body's mass, its weight, and for each pair its weight in U and what is added to its square.
    /// </summary>
    public readonly int Masses, Weights, Pairs;

    /// <summary>What is added to T + B and to U, so that neither vanishes; and 1 if any weight is not a mass.</summary>
    public readonly int Floor, IsWeighted;

    /// <summary>
    /// In the scratch. The changes of a state are also summed apart from it, and so keep their digits.
    /// </summary>
    public readonly int Accelerations, Changes;

    /// <summary>In the scratch too: the greatest U at any kick.</summary>
    public readonly int Peak;

    // For each body, the vector whose product with its velocity is its part in the rate of B.
    private readonly int works;

    public LogLeapfrog(int bodies, bool hasTangent, int constants, int scratch)
    {
        (Bodies, Separations, Size) = (bodies, Velocities + (3 * bodies), SizeFor(bodies));
        ToTangent = hasTangent ? Size : 0;
        (Floor, IsWeighted, Masses) = (constants, constants + 1, constants + 2);
        (Weights, Pairs) = (Masses + bodies, Masses + (2 * bodies));
        (Accelerations, works, Changes) = (scratch, scratch + (3 * bodies), scratch + (12 * bodies));
        Peak = Changes + Size;
    }

    public static int SizeFor(int bodies) => Velocities + (3 * bodies * (bodies + 1) / 2);

    public static int ConstantsFor(int bodies) => 2 + (bodies * (bodies + 1));

    public static int ScratchFor(int bodies) => (12 * bodies) + SizeFor(bodies) + 1;

    [MethodImpl(AggressiveOptimization)]
    public void Drift<T, TStore>(TStore store, int state, T h)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T twice = default;
        for (int i = 0; i < Bodies; i++)
        {
            twice = T.MulAdd(store[Weights + i], store.Vector(state + Velocities + (3 * i)).LengthSquared, twice);
        }

        T divisor = T.MulAdd(T.Broadcast(0.5), twice, store[state + Binding]) + store[Floor], dt = h / divisor;
        store[Changes + Time] += dt;
        for (int j = 1, place = Separations; j < Bodies; j++)
        {
            Vec3<T> own = store.Vector(state + Velocities + (3 * j));
            for (int i = 0; i < j; i++, place += 3)
            {
                Add(store, state, place, dt, own - store.Vector(state + Velocities + (3 * i)));
            }
        }

        if (ToTangent != 0)
        {
            DriftTangent(store, state, dt, divisor);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void Kick<T, TStore>(TStore store, int state, T h)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T divisor = Accelerate<T, TStore>(store, state) + store[Floor], dt = h / divisor;
        store[Peak] = LaneMath.Max(store[Peak], divisor);
        if (ToTangent != 0)
        {
            KickTangent(store, state, dt, divisor);
        }

        if (!T.AllAtMost(store[IsWeighted], default))
        {
            Work(store, state, dt);
        }

        for (int i = 0; i < 3 * Bodies; i += 3)
        {
            Add(store, state, Velocities + i, dt, store.Vector(Accelerations + i));
        }
    }

    /// <summary>Returns U.</summary>
    [MethodImpl(AggressiveOptimization)]
    public T Accelerate<T, TStore>(TStore store, int state)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        bool anyWeighted = !T.AllAtMost(store[IsWeighted], default);
        Formulas.Clear<T, TStore>(store, Accelerations, (anyWeighted || ToTangent != 0 ? 6 : 3) * Bodies);
        T potential = default;
        for (int j = 1, pair = 0; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                Vec3<T> d = store.Vector(state + Separations + (3 * pair));
                T inverse = T.InverseSqrt(d.LengthSquared + store[Pairs + (2 * pair) + 1]);
                potential = T.MulAdd(store[Pairs + (2 * pair)], inverse, potential);
                Spread(store, i, j, pair, 0, inverse * inverse * inverse * d, anyWeighted);
            }
        }

        return potential;
    }

    /// <summary>Returns the change of U along the tangent.</summary>
    [MethodImpl(AggressiveOptimization)]
    public T AccelerateTangent<T, TStore>(TStore store, int state)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        Formulas.Clear<T, TStore>(store, Accelerations + (6 * Bodies), 6 * Bodies);
        bool anyWeighted = !T.AllAtMost(store[IsWeighted], default);
        T change = default;
        for (int j = 1, pair = 0; j < Bodies; j++)
        {
            for (int i = 0; i < j; i++, pair++)
            {
                int place = state + Separations + (3 * pair);
                Vec3<T> d = store.Vector(place), along = store.Vector(place + ToTangent);
                T inverse = T.InverseSqrt(d.LengthSquared + store[Pairs + (2 * pair) + 1]);
                change -= store[Pairs + (2 * pair)] * inverse * inverse * inverse * Vec3<T>.Dot(d, along);
                Spread(store, i, j, pair, 6 * Bodies, Formulas.Tide(d, along, inverse), anyWeighted);
            }
        }

        return change;
    }

    [MethodImpl(AggressiveInlining)]
    private void Spread<T, TStore>(TStore store, int i, int j, int pair, int offset, Vec3<T> pull, bool anyWeighted)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        (T own, T other) = (store[Masses + i], store[Masses + j]);
        (int first, int second) = (offset + (3 * i), offset + (3 * j));
        Formulas.Share(store, Accelerations + first, other, Accelerations + second, own, pull);
        if (anyWeighted)
        {
            T weight = store[Pairs + (2 * pair)];
            Formulas.Share(store, works + first, weight - (store[Weights + i] * other), works + second,
                weight - (store[Weights + j] * own), pull);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void Add<T, TStore>(TStore store, int state, int place, T dt, Vec3<T> rate)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        store.Set(state + place, Vec3<T>.MulAdd(dt, rate, store.Vector(state + place)));
        store.Set(Changes + place, Vec3<T>.MulAdd(dt, rate, store.Vector(Changes + place)));
    }

    /// <summary>Changes B, before the velocities are kicked.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Work<T, TStore>(TStore store, int state, T dt)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T rate = default, half = T.Broadcast(0.5) * dt;
        for (int i = 0; i < 3 * Bodies; i += 3)
        {
            Vec3<T> mean = Vec3<T>.MulAdd(half, store.Vector(Accelerations + i), store.Vector(state + Velocities + i));
            rate += Vec3<T>.Dot(mean, store.Vector(works + i));
        }

        store[state + Binding] = T.MulAdd(dt, rate, store[state + Binding]);
        store[Changes + Binding] = T.MulAdd(dt, rate, store[Changes + Binding]);
    }

    [MethodImpl(AggressiveOptimization)]
    private void DriftTangent<T, TStore>(TStore store, int state, T dt, T divisor)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        int tangent = state + ToTangent;
        T change = store[tangent + Binding];
        for (int i = 0, v = Velocities; i < Bodies; i++, v += 3)
        {
            change = T.MulAdd(
                store[Weights + i], Vec3<T>.Dot(store.Vector(state + v), store.Vector(tangent + v)), change);
        }

        change *= default(T) - (dt / divisor);
        store[tangent + Time] += change;
        for (int j = 1, place = tangent + Separations; j < Bodies; j++)
        {
            for (int i = Velocities, own = Velocities + (3 * j); i < own; i += 3, place += 3)
            {
                Vec3<T> moved =
                    Vec3<T>.MulAdd(dt, store.Vector(tangent + own) - store.Vector(tangent + i), store.Vector(place));
                store.Set(place, Vec3<T>.MulAdd(change, store.Vector(state + own) - store.Vector(state + i), moved));
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void KickTangent<T, TStore>(TStore store, int state, T dt, T divisor)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        T change = default(T) - (dt * AccelerateTangent<T, TStore>(store, state) / divisor);
        T binding = store[state + ToTangent + Binding], halfDt = T.Broadcast(0.5) * dt;

        // Number by number, which needs few registers.
        for (int i = 0, changes = 6 * Bodies; i < 3 * Bodies; i++)
        {
            T a = store[Accelerations + i], before = store[state + ToTangent + Velocities + i];
            T kick = T.MulAdd(dt, store[Accelerations + changes + i], change * a);
            store[state + ToTangent + Velocities + i] = before + kick;
            T mean = T.MulAdd(halfDt, a, store[state + Velocities + i]);
            T ofWork = T.MulAdd(mean, change, T.MulAdd(halfDt, kick, dt * before));
            binding += T.MulAdd(ofWork, store[works + i], mean * dt * store[works + changes + i]);
        }

        store[state + ToTangent + Binding] = binding;
    }
}
