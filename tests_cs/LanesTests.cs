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

    [Fact]
    public void MasksFollowTheComparisonsOfPlainNumbers()
    {
        CheckMasks<double, Scalar64>();
        CheckMasks<float, Scalar32>();
        CheckMasks<double, Lanes128<double>>();
        CheckMasks<float, Lanes128<float>>();
        CheckMasks<double, Lanes256<double>>();
        CheckMasks<float, Lanes256<float>>();
        CheckMasks<double, Lanes512<double>>();
        CheckMasks<float, Lanes512<float>>();
        CheckMasks<double, Doubled<Lanes256<double>>>();
    }

    [Fact]
    public void JetsGiveTheDerivativesOfAFormula()
    {
        // With u = 1 + t², the formula |−t|/u^(3/2) has the derivatives (1 − 2t²)/u^(5/2) and (6t³ − 9t)/u^(7/2).
        const double Time = 0.7, U = 1 + (Time * Time);
        Jet<Scalar64> t = new(Time, 1, 0);
        Jet<Scalar64> found = Jet<Scalar64>.Abs(-t) * Jet<Scalar64>.InverseCubeOf(1 + (t * t));
        Assert.Equal(Time / Math.Pow(U, 1.5), found.Value.Value, 1e-15);
        Assert.Equal((1 - (2 * Time * Time)) / Math.Pow(U, 2.5), found.Rate.Value, 1e-15);
        Assert.Equal(((6 * Time * Time * Time) - (9 * Time)) / Math.Pow(U, 3.5), found.Curvature.Value, 1e-15);
    }

    private static void CheckMasks<TReal, T>()
        where TReal : unmanaged, IFloatingPointIeee754<TReal>
        where T : unmanaged, ILanes<T>
    {
        TReal[] values = [TReal.NaN, TReal.NegativeInfinity, TReal.NegativeZero, TReal.Zero, TReal.One];
        Random random = new(T.Count);
        for (int draw = 0; draw < 500; draw++)
        {
            // Lanes that are all alike are needed to try All and Any both ways.
            int choices = draw % 2 == 0 ? values.Length : 1;
            TReal[] a = random.GetItems<TReal>(random.GetItems(values, choices), T.Count);
            TReal[] b = random.GetItems<TReal>(random.GetItems(values, choices), T.Count);
            T x = MemoryMarshal.Cast<TReal, T>(a)[0], y = MemoryMarshal.Cast<TReal, T>(b)[0];
            Check(x <= y, lane => a[lane] <= b[lane]);
            Check(x > y, lane => a[lane] > b[lane]);
            Check(!(x >= y), lane => !(a[lane] >= b[lane]));
            Check(T.Equal(x, y) | (x < 0), lane => a[lane] == b[lane] || a[lane] < TReal.Zero);
            Check((x < y) & (y <= 0), lane => a[lane] < b[lane] && b[lane] <= TReal.Zero);
        }

        static void Check(Mask<T> mask, Func<int, bool> holds)
        {
            bool[] expected = [.. Enumerable.Range(0, T.Count).Select(holds)];
            T[] chosen = [T.Select(mask, T.Broadcast(1), T.Broadcast(2))];
            Assert.Equal(expected, MemoryMarshal.Cast<T, TReal>(chosen).ToArray().Select(each => each == TReal.One));
            Assert.Equal(expected.All(each => each), mask.All);
            Assert.Equal(expected.Any(each => each), mask.Any);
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
