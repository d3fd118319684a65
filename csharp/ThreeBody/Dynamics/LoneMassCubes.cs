using Motes.Lanes;

namespace Motes.ThreeBody;

/// <summary>For one mass at the origin and two massless bodies, which may meet: the side C is left out.</summary>
internal readonly struct LoneMassCubes<TCubes> : IInverseCubes
    where TCubes : IInverseCubes
{
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> InverseCubes<T>(Vec3<T> squares)
        where T : unmanaged, ILanes<T> => TCubes.InverseCubes<T>(new(squares.X, squares.Y, T.Broadcast(1)));
}

/// <summary>For three massless bodies.</summary>
internal readonly struct MasslessCubes : IInverseCubes
{
    [MethodImpl(AggressiveInlining)]
    public static Vec3<T> InverseCubes<T>(Vec3<T> squares)
        where T : unmanaged, ILanes<T> => default;
}
