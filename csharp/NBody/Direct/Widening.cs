using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// Adds the kernels' sums, which may be floats, to totals in double precision. A kernel sums only a limited number of
/// sources at a time, and its results are then widened here. So the rounding of floats does not build up with the
/// number of bodies.
/// </summary>
internal static unsafe class Widening
{
    /// <summary>Adds each of some values, times a weight, to its own total.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void Add<TReal>(TReal* values, int count, double weight, double* totals)
        where TReal : unmanaged, IFloatingPoint<TReal>
    {
        nint i = 0;
        if (Vector256.IsHardwareAccelerated)
        {
            for (; i + 4 <= count; i += 4)
            {
                Vector256<double> wide = typeof(TReal) == typeof(float)
                    ? Vector256.WidenLower(Vector128.Load((float*)values + i).ToVector256Unsafe())
                    : Vector256.Load((double*)values + i);
                (Vector256.Load(totals + i) + (wide * weight)).Store(totals + i);
            }
        }

        for (; i < count; i++)
        {
            totals[i] += double.CreateTruncating(values[i]) * weight;
        }
    }

    /// <summary>
    /// Adds the sums of some targets, as the kernels store them, to three planes of totals that are a stride apart.
    /// Each of the three components has its own weight.
    /// </summary>
    public static void Add<T, TReal>(Vec3<T>* sums, int count, Vec3<Scalar64> weights, double* totals, nint stride)
        where T : unmanaged, ISimd<T, TReal>
        where TReal : unmanaged, IFloatingPoint<TReal>
    {
        for (int i = 0; i < count; i += T.Count, sums++)
        {
            for (int axis = 0; axis < 3; axis++)
            {
                double weight = ((double*)&weights)[axis];
                Add((TReal*)((T*)sums + axis), Math.Min(T.Count, count - i), weight, totals + (axis * stride) + i);
            }
        }
    }
}
