using System.Numerics;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Orders points for a Delaunay triangulation, as Amenta, Choi and Rote (2003) do. They are dealt at random into rounds
/// of growing size, which keeps the cavities small. Each round follows a Morton curve, which keeps the walks short.
/// </summary>
internal static class InsertionOrder
{
    // A key holds the round in its top four bits, and the place on the curve in the rest.
    private const int CurveBits = 60, LastRound = 15;

    // Each round has two to this power times as many points as the round before.
    private const int GrowthBits = 3;

    /// <summary>Sorts the indices of some points whose coordinates are between −1 and 1.</summary>
    public static void Sort(int[] indices, Vec3<Scalar64>[] points, int dimensions)
    {
        ulong[] keys = Array.ConvertAll(
            indices, index => (RoundOf(index) << CurveBits) | PlaceOnCurve(points[index], dimensions));
        Array.Sort(keys, indices);
    }

    private static ulong RoundOf(int index)
    {
        // The index is scrambled by multiplying it with 2⁶⁴ over the golden ratio, twice.
        const ulong Golden = 0x9E3779B97F4A7C15;
        ulong scrambled = ((ulong)index + 1) * Golden;
        scrambled = (scrambled ^ (scrambled >> 32)) * Golden;
        return (ulong)Math.Max(LastRound - (BitOperations.LeadingZeroCount(scrambled) / GrowthBits), 0);
    }

    [MethodImpl(AggressiveOptimization)]
    private static ulong PlaceOnCurve(Vec3<Scalar64> point, int dimensions)
    {
        int bits = CurveBits / dimensions;
        ReadOnlySpan<double> coordinates = [point.X.Value, point.Y.Value, point.Z.Value];
        ulong place = 0;
        for (int axis = 0; axis < dimensions; axis++)
        {
            ulong cell = (ulong)(Math.Clamp((coordinates[axis] + 1) / 2, 0, 1) * ((1L << bits) - 1));
            for (int bit = 0; bit < bits; bit++)
            {
                place |= ((cell >> bit) & 1) << ((bit * dimensions) + axis);
            }
        }

        return place;
    }
}
