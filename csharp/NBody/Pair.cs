using Motes.Lanes;

namespace Motes.NBody;

internal static class Pair
{
    /// <summary>Stands for the softening where a body meets itself. It is above any true one.</summary>
    public const double Self = 4;

    [MethodImpl(AggressiveInlining)]
    public static T UnlessSelf<T>(T mass, T softening2)
        where T : unmanaged, ILanes<T> => T.IfAtMost(softening2, T.Broadcast(Self / 2), mass, default);

    [MethodImpl(AggressiveInlining)]
    public static T Square<T>(Vec3<T> d, T softening2)
        where T : unmanaged, ILanes<T> => T.MulAdd(d.Z, d.Z, T.MulAdd(d.Y, d.Y, T.MulAdd(d.X, d.X, softening2)));
}
