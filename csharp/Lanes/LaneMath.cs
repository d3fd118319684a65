namespace Motes.Lanes;

internal static class LaneMath
{
    /// <summary>The smaller; <paramref name="b"/> if either is NaN.</summary>
    [MethodImpl(AggressiveInlining)]
    public static T Min<T>(T a, T b)
        where T : unmanaged, ILanes<T> => T.IfAtMost(a, b, a, b);

    /// <summary>The larger; <paramref name="b"/> if either is NaN.</summary>
    [MethodImpl(AggressiveInlining)]
    public static T Max<T>(T a, T b)
        where T : unmanaged, ILanes<T> => T.IfAtMost(b, a, a, b);
}
