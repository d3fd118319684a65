using Motes.Lanes;

namespace Motes.Compute;

/// <summary>
/// An array in double-double arithmetic (Dekker, 1971): each number is the sum of two doubles, the second below the
/// first's last place.
/// </summary>
internal readonly record struct DoubleDouble(DeviceArray High, DeviceArray Low)
{
    /// <summary>What rounding took from the sum of a and b (Knuth's two-sum).</summary>
    [MethodImpl(AggressiveInlining)]
    public static T TwoSumError<T>(T a, T b, T sum)
        where T : unmanaged, ILanes<T> => a - (sum - (sum - a)) + (b - (sum - a));

    /// <summary>Becomes a + b, exactly.</summary>
    public void SetSum(DeviceArray a, DeviceArray b) => High.TwoSum(a, b, Low);
}
