using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>What both kernels and the host compute of a pair or a body, where G and the total mass are 1.</summary>
internal static class Formulas
{
    /// <summary>The change of d/r³ with d, given 1/r.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> Tide<T>(Vec3<T> d, Vec3<T> change, T inverse)
        where T : unmanaged, ILanes<T>
    {
        T square = inverse * inverse;
        return square * inverse * Vec3<T>.MulAdd(T.Broadcast(-3) * square * Vec3<T>.Dot(d, change), d, change);
    }

    /// <summary>Shares a pair's d/r³, or its change, between the accelerations of its two bodies.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void Share<T, TStore>(TStore store, int first, T ofFirst, int second, T ofSecond, Vec3<T> pull)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        store.Set(first, Vec3<T>.MulAdd(ofFirst, pull, store.Vector(first)));
        store.Set(second, Vec3<T>.MulAdd(default(T) - ofSecond, pull, store.Vector(second)));
    }

    /// <summary>
    /// Above zero if a body has escaped: the least by which it is beyond the distance, receding and unbound.
    /// </summary>
    /// <param name="position">From the centre of mass of all.</param>
    /// <param name="velocity">Likewise.</param>
    /// <param name="rest">The mass of the others.</param>
    /// <param name="distance">The caller's.</param>
    [MethodImpl(AggressiveInlining)]
    public static T Escape<T>(Vec3<T> position, Vec3<T> velocity, T rest, T distance)
        where T : unmanaged, ILanes<T>
    {
        T one = T.Broadcast(1);
        Vec3<T> x = one / rest * position, v = one / rest * velocity;
        T r = T.Sqrt(x.LengthSquared + T.Broadcast(1e-300)), unbound = (T.Broadcast(0.5) * r * v.LengthSquared) - one;
        T least = LaneMath.Min((r / distance) - one, LaneMath.Min(Vec3<T>.Dot(x, v) / T.Sqrt(r), unbound));
        return T.IfAtMost(rest, default, T.Broadcast(-1), least);
    }

    /// <summary>Above zero if two bodies overlap, given their distance's square and the sum of their radii.</summary>
    [MethodImpl(AggressiveInlining)]
    public static T Contact<T>(T square, T radii)
        where T : unmanaged, ILanes<T> =>
        T.IfAtMost(radii, default, T.Broadcast(-1e300), T.Broadcast(1) - (T.Sqrt(square) / radii));

    [MethodImpl(AggressiveInlining)]
    public static void Clear<T, TStore>(TStore store, int first, int length)
        where T : unmanaged, ILanes<T>
        where TStore : struct, IStore<T>
    {
        for (int i = first; i < first + length; i++)
        {
            store[i] = default;
        }
    }
}
