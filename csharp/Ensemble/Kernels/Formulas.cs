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
