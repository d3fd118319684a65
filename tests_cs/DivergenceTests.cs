using Motes.Compute;
using Motes.Integrators;
using Motes.ThreeBody;

namespace Motes.Tests;

public class DivergenceTests
{
    private static readonly ThreeBodySystem Classic = ThreeBodySystem.Classic;

    public static TheoryData<int> Widths => [.. Support.Widths];

    public static TheoryData<int, Integrator, Precision> Kernels
    {
        get
        {
            TheoryData<int, Integrator, Precision> all = [];
            foreach (int bits in Support.Widths)
            {
                foreach (DivergenceSettings settings in GpuTests.EveryKernel)
                {
                    all.Add(bits, settings.Integrator, settings.Precision);
                }
            }

            return all;
        }
    }

    // The sum that programs in C, numba and C# each gave, with their own orders of operations.
    [Theory]
    [MemberData(nameof(Widths))]
    public void ClassicMapHasTheKnownSum(int bits)
    {
        DivergenceResult map = Divergence.Map(Classic, new(96, 96), options: new() { VectorBits = bits });
        Assert.Equal(408_847_572, map.Steps.ToArray().Sum(count => (long)count));
        Assert.DoesNotContain(true, map.Failed.ToArray());
    }

    [Theory]
    [MemberData(nameof(Kernels))]
    public void CountsDependOnNeitherBatchNorOrderNorThreads(int bits, Integrator integrator, Precision precision)
    {
        DivergenceSettings settings = Support.Brief with { Integrator = integrator, Precision = precision };
        (double, double)[] points = Support.Points(100, seed: 1);
        int[] Counts((double, double)[] batch, int threads) =>
            Divergence.Times(Classic, batch, settings, new() { VectorBits = bits, Threads = threads }).Steps.ToArray();

        int[] alone = [.. points.Select(point => Counts([point], 1)[0])];
        Assert.True(alone.Distinct().Count() > 30);
        for (int size = 0; size <= 33; size++)
        {
            Assert.Equal(alone[..size], Counts(points[..size], 1 + (size % 3)));
        }

        int[] order = [.. Enumerable.Range(0, points.Length)];
        foreach (int threads in new[] { 1, 2, 3, 7, 1000 })
        {
            new Random(threads).Shuffle(order);
            Assert.Equal(order.Select(i => alone[i]), Counts([.. order.Select(i => points[i])], threads));
        }
    }

    [Theory]
    [MemberData(nameof(Kernels))]
    public void BodiesOnOneSpotFailAlone(int bits, Integrator integrator, Precision precision)
    {
        DivergenceSettings settings =
            Support.Brief with { YAxis = Axis.Z1, Integrator = integrator, Precision = precision };
        ComputeOptions options = new() { VectorBits = bits, Threads = 1 };
        (double, double)[] healthy = Support.Points(20, seed: 2);
        DivergenceResult result =
            Divergence.Times(Classic, [.. healthy[..3], (0, 0), .. healthy[3..]], settings, options);

        int[] expected = Divergence.Times(Classic, healthy, settings, options).Steps.ToArray();
        Assert.Equal([.. expected[..3], 1, .. expected[3..]], result.Steps.ToArray());
        Assert.Equal(Enumerable.Range(0, 21).Select(i => i == 3), result.Failed.ToArray());
    }

    [Fact]
    public void CancellationStopsEndlessWork()
    {
        using CancellationTokenSource source = new();
        ComputeOptions options =
            new() { CancellationToken = source.Token, Progress = new Callback(f => Cancel(f > 0)) };
        DivergenceSettings endless = new() { Steps = int.MaxValue, Shift = 0 };
        Assert.ThrowsAny<OperationCanceledException>(() => Divergence.Map(Classic, new(), endless, options));

        void Cancel(bool now)
        {
            if (now)
            {
                source.Cancel();
            }
        }
    }

    [Fact]
    public void ProgressRisesFromZeroToOne()
    {
        List<double> seen = [];
        DivergenceResult map =
            Divergence.Map(Classic, new(40, 30), options: new() { Progress = new Callback(seen.Add) });
        Assert.Equal(seen.Order(), seen);
        Assert.Equal((0, 1), (seen[0], seen[^1]));
        Assert.Contains(seen, fraction => fraction is > 0 and < 1);
        Assert.Equal((50, false), (map.Time(0), map.Diverged(0)));
    }

    [Fact]
    public void BadArgumentsAreNamed()
    {
        static void Refuses(string name, Func<object> call) =>
            Assert.Contains(name, Assert.ThrowsAny<ArgumentException>(call).Message, StringComparison.Ordinal);

        Refuses("system", () => Divergence.Map(null!, new()));
        Refuses("G", () => Divergence.Map(Classic with { G = double.NaN }, new()));
        Refuses("m2", () => Divergence.Map(Classic with { Body2 = Classic.Body2 with { Mass = -1 } }, new()));
        Refuses("resolution", () => Divergence.Map(Classic, new(0, 5)));
        Refuses("resolution", () => Divergence.Map(Classic, new(100_000, 100_000)));
        Refuses("m1 in extent", () => Divergence.Map(Classic, new(), new() { XAxis = Axis.M1 }));
        Refuses("axes", () => Divergence.Map(Classic, new(), new() { XAxis = Axis.Y1 }));
        Refuses("y_axis", () => Divergence.Map(Classic, new(), new() { YAxis = (Axis)21 }));
        Refuses("dt", () => Divergence.Map(Classic, new(), new() { Dt = 0 }));
        Refuses("threads", () => Divergence.Map(Classic, new(), options: new() { Threads = 0 }));
        Refuses("points[1]", () => Divergence.Times(Classic, [(0, 0), (double.NaN, 0)]));
        Refuses("device", () => Device.Parse("cuda:-1"));
    }

    private sealed class Callback(Action<double> report) : IProgress<double>
    {
        public void Report(double value) => report(value);
    }
}
