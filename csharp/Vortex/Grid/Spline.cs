using System.Numerics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Vortex;

/// <summary>The cardinal B-spline over eight cells.</summary>
internal static unsafe class Spline
{
    public const int Width = 8;

    /// <summary>
    /// For each power of a point's share of its cell, the coefficients of the eight nodes' weights. The point lies
    /// between the fourth node and the fifth.
    /// </summary>
    public static readonly double* Coefficients = Tabulate();

    /// <summary>What spreading or interpolating does to a wave with this angle a cell.</summary>
    public static double Response(double angle) =>
        Enumerable.Range(0, Width).Sum(node => Coefficients[node] * Math.Cos(angle * (node - 3)));

    // From the truncated powers, (1/7!) Σ (−1)^k C(8, k) (x − k)₊^7, in whole numbers.
    private static double* Tabulate()
    {
        double* table = new Arena().Alloc<double>(Width * Width);
        for (int power = 0; power < Width; power++)
        {
            for (int node = 0; node < Width; node++)
            {
                long sum = 0;
                for (int k = 0; k < Width - node; k++)
                {
                    sum += (
                        1 - (2 * (k % 2))) * Choose(Width, k) * (long)Math.Pow(Width - 1 - node - k, Width - 1 - power);
                }

                table[(power * Width) + node] = sum * Choose(Width - 1, power) / 5040.0;
            }
        }

        return table;

        static long Choose(int n, int k) => k == 0 ? 1 : Choose(n, k - 1) * (n - k + 1) / k;
    }
}

/// <summary>Spreading and interpolation with the spline. The lanes are the nodes of a row.</summary>
internal readonly unsafe struct SplineAssignment<T, TReal> : IAssignment
    where T : unmanaged, ISimd<T, TReal>
    where TReal : unmanaged, IFloatingPoint<TReal>
{
    public static int Rows => Spline.Width;

    [MethodImpl(AggressiveInlining)]
    public static void Add(double* corner, nint stride, double x, double y, double strength, int first, int end)
    {
        Unsafe.SkipInit(out SplineWeights ofRows);
        for (int node = 0; node < Spline.Width; node += T.Count)
        {
            *(T*)(ofRows.Values + node) = Weights(node, y).Value;
        }

        for (int node = 0; node < Spline.Width; node += T.Count)
        {
            T weights = Weights(node, x).Value * T.Broadcast(strength);
            for (nint row = Math.Max(first, 0), stop = Math.Min(end, Spline.Width); row < stop; row++)
            {
                T* at = (T*)(corner + (row * stride) + node);
                *at = T.MulAdd(weights, T.Broadcast(ofRows.Values[row]), *at);
            }
        }
    }

    /// <summary>The gradient, per cell, of the spline with the grid's coefficients.</summary>
    [MethodImpl(AggressiveInlining)]
    public static (double X, double Y) Gradient(double* corner, nint stride, double x, double y)
    {
        Unsafe.SkipInit(out SplineWeights ofRows);
        Unsafe.SkipInit(out SplineWeights slopesOfRows);
        for (int node = 0; node < Spline.Width; node += T.Count)
        {
            (*(T*)(ofRows.Values + node), *(T*)(slopesOfRows.Values + node)) = Weights(node, y);
        }

        T alongX = default, alongY = default;
        for (int node = 0; node < Spline.Width; node += T.Count)
        {
            T level = default, rise = default;
            for (nint row = 0; row < Spline.Width; row++)
            {
                T values = *(T*)(corner + (row * stride) + node);
                level = T.MulAdd(values, T.Broadcast(ofRows.Values[row]), level);
                rise = T.MulAdd(values, T.Broadcast(slopesOfRows.Values[row]), rise);
            }

            (T weights, T slopes) = Weights(node, x);
            (alongX, alongY) = (T.MulAdd(level, slopes, alongX), T.MulAdd(rise, weights, alongY));
        }

        return (double.CreateTruncating(T.Sum(alongX)), double.CreateTruncating(T.Sum(alongY)));
    }

    [MethodImpl(AggressiveInlining)]
    private static (T Value, T Slope) Weights(int node, double share)
    {
        double* coefficients = Spline.Coefficients + node;
        T at = T.Broadcast(share), value = *(T*)(coefficients + (7 * Spline.Width)), slope = default;
        for (int power = 6; power >= 0; power--)
        {
            slope = T.MulAdd(slope, at, value);
            value = T.MulAdd(value, at, *(T*)(coefficients + (power * Spline.Width)));
        }

        return (value, slope);
    }
}

internal unsafe struct SplineWeights
{
    public fixed double Values[Spline.Width];
}
