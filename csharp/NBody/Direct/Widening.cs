using System.Numerics;
using System.Runtime.Intrinsics;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>Adds short sums, of floats or doubles, to totals in double precision.</summary>
internal static unsafe class Widening
{
    [MethodImpl(AggressiveInlining)]
    public static void Add<TReal>(TReal* values, int count, double weight, double* total)
        where TReal : unmanaged, IFloatingPoint<TReal>
    {
        nint i = 0;
        for (; Vector256.IsHardwareAccelerated && i + 4 <= count; i += 4)
        {
            Vector256<double> wide = typeof(TReal) == typeof(float)
                ? Vector256.WidenLower(Vector128.Load((float*)values + i).ToVector256Unsafe())
                : Vector256.Load((double*)values + i);
            (Vector256.Load(total + i) + (wide * weight)).Store(total + i);
        }

        for (; i < count; i++)
        {
            total[i] += double.CreateTruncating(values[i]) * weight;
        }
    }

    /// <summary>From vectors of targets to three planes, each with a weight.</summary>
    public static void Add<T, TReal>(Vec3<T>* sums, int count, Vec3<Scalar64> weights, double* total, nint stride)
        where T : unmanaged, ISimd<T, TReal>
        where TReal : unmanaged, IFloatingPoint<TReal>
    {
        for (int i = 0; i < count; i += T.Count, sums++)
        {
            for (int axis = 0; axis < 3; axis++)
            {
                double weight = ((double*)&weights)[axis];
                Add((TReal*)((T*)sums + axis), Math.Min(T.Count, count - i), weight, total + (axis * stride) + i);
            }
        }
    }
}
