namespace Motes.Lanes;

/// <summary>How finely a kernel takes its inverse cubes.</summary>
internal interface IInverseCubes
{
    static abstract Vec3<T> InverseCubes<T>(Vec3<T> squares)
        where T : unmanaged, ILanes<T>;
}

internal readonly struct FullCubes : IInverseCubes
{
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> InverseCubes<T>(Vec3<T> squares)
        where T : unmanaged, ILanes<T> => T.InverseCubes(squares);
}

/// <summary>Mixed precision.</summary>
internal readonly struct MixedCubes : IInverseCubes
{
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> InverseCubes<T>(Vec3<T> squares)
        where T : unmanaged, ILanes<T> => T.CoarseInverseCubes(squares);
}
