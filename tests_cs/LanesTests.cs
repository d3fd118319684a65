using System.Numerics;
using System.Runtime.InteropServices;
using CsCheck;
using Motes.Lanes;

namespace Motes.Tests;

public class LanesTests
{
    private const double DoubleUlp = 1.0 / (1L << 52);
    private const double SingleUlp = 1.0 / (1 << 23);

    [Fact]
    public void InverseCubesAreGoodToAFewUlps()
    {
        CheckBoth<Scalar64, Scalar32>();
        CheckBoth<Lanes128<double>, Lanes128<float>>();
        CheckBoth<Lanes256<double>, Lanes256<float>>();
        if (Simd.WidestBits == 512)
        {
            CheckBoth<Lanes512<double>, Lanes512<float>>();
        }

        static void CheckBoth<TDouble, TSingle>()
            where TDouble : unmanaged, ILanes<TDouble>
            where TSingle : unmanaged, ILanes<TSingle>
        {
            CheckInverseCubes<double, TDouble>(TDouble.InverseCubes, 30, 6 * DoubleUlp);
            CheckInverseCubes<double, TDouble>(TDouble.CoarseInverseCubes, 20, 3 * SingleUlp);
            CheckInverseCubes<float, TSingle>(TSingle.InverseCubes, 20, 3 * SingleUlp);
        }
    }

    [Fact]
    public void AllAtMostIsFalseForNaNInAnyLane()
    {
        for (int lane = 0; lane < Lanes256<double>.Count; lane++)
        {
            Lanes256<double> values = Lanes256<double>.Broadcast(1);
            Assert.True(Lanes256<double>.AllAtMost(values, values));
            MemoryMarshal.Cast<Lanes256<double>, double>(new Span<Lanes256<double>>(ref values))[lane] = double.NaN;
            Assert.False(Lanes256<double>.AllAtMost(values, Lanes256<double>.Broadcast(2)));
        }
    }

    private static void CheckInverseCubes<TReal, T>(Func<Vec3<T>, Vec3<T>> inverseCubes, int decades, double tolerance)
        where TReal : unmanaged, IFloatingPoint<TReal>
        where T : unmanaged, ILanes<T>
    {
        Gen<TReal> square = Gen.Double[-decades, decades].Select(power => TReal.CreateTruncating(Math.Pow(10, power)));
        square.Array[3 * T.Count].Sample(
            squares =>
            {
                Vec3<T>[] result = [inverseCubes(MemoryMarshal.Cast<TReal, Vec3<T>>(squares)[0])];
                foreach ((TReal r2, TReal k) in squares.Zip(MemoryMarshal.Cast<Vec3<T>, TReal>(result).ToArray()))
                {
                    double ratio = double.CreateChecked(k) / Math.Pow(double.CreateChecked(r2), -1.5);
                    Assert.InRange(ratio, 1 - tolerance, 1 + tolerance);
                }
            },
            seed: "0000000000Aa",
            iter: 2000,
            threads: 1);
    }
}
