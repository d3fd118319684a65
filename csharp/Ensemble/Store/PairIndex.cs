namespace Motes.Ensemble;

/// <summary>
/// Numbers the pairs of a system's bodies in the order (0, 1), (0, 2), (1, 2), (0, 3), and so on. A loop over j, with a
/// loop over i &lt; j inside it, meets them in that order.
/// </summary>
internal static class PairIndex
{
    [MethodImpl(AggressiveInlining)]
    public static int Count(int bodies) => bodies * (bodies - 1) / 2;

    /// <summary>The number of the pair of body i and a later body j.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int Of(int i, int j) => Count(j) + i;
}
