using Motes.Compute;
using Motes.Integrators;
using Motes.NBody;

namespace Motes.Tests;

public class NBodyTests
{
    public static IEnumerable<object[]> Kernels =>
        from bits in Support.Widths
        from precision in new[] { Precision.Double, Precision.Single }
        from method in Enum.GetValues<GravityMethod>()
        select new object[] { bits, precision, method };

    public static IEnumerable<object[]> Sizes =>
        from bits in Support.Widths from pairs in Enumerable.Range(0, 4) select new object[] { bits, 3 + (23 * pairs) };

    [Theory]
    [MemberData(nameof(Kernels))]
    public void EveryWidthMatchesThePlainSumAtEveryShortLength(int bits, Precision precision, GravityMethod method)
    {
        Random random = new(bits);
        foreach (int count in Enumerable.Range(0, 200).Concat([289, 433, 1201]))
        {
            double[] p = [.. Enumerable.Range(0, 3 * count).Select(_ => random.NextDouble())];
            double[] m = [.. p.Take(count).Select(_ => Math.Max(0, random.NextDouble() - (count % 3 * 0.4)))];
            GravitySettings gravity = new() { Precision = precision, Method = method, Theta = 0 };
            double[] a = Bodies.Accelerations(p, m, gravity, new() { VectorBits = bits });
            double tolerance = precision == Precision.Single ? 1e-5 : 1e-14, energy = 0;
            for (int i = 0; i < 3 * count; i++)
            {
                double sum = 0, scale = 0;
                for (int j = 0, own = i - (i % 3); j < 3 * count; j += 3)
                {
                    double r = double.Hypot(double.Hypot(p[j] - p[own], p[j + 1] - p[own + 1]), p[j + 2] - p[own + 2]);
                    sum += j == own ? 0 : m[j / 3] * (p[j + (i % 3)] - p[i]) / (r * r * r);
                    scale += j == own ? 0 : m[j / 3] / (r * r);
                    energy -= j == own || i != own ? 0 : m[j / 3] * m[i / 3] / r / 2;
                }

                Assert.Equal(sum, a[i], tolerance * scale);
            }

            double found = Bodies.Energy(p, new double[p.Length], m, gravity, new() { VectorBits = bits });
            Assert.Equal(energy, found, 10 * tolerance * -energy);
        }
    }

    [Theory]
    [MemberData(nameof(Sizes))]
    public void EveryWidthFollowsBinariesFarFromEachOther(int bits, int pairs)
    {
        // A position in one double would be good to 1e-4 of a binary's size.
        double[] p = [.. Enumerable.Range(0, 2 * pairs).SelectMany(i => new[] { i % 2, 0, Math.ScaleB(i / 2, 34) })];
        double[] v = [.. Enumerable.Range(0, 2 * pairs).SelectMany(i => new[] { 0, 0, (i % 2) - 0.5 })];
        double[] m = [.. Enumerable.Repeat(0.5, 2 * pairs)];
        BodyHistory run = Bodies.Simulate(
            p, v, m, new(1, 1), integrator: Integrator.Adaptive, options: new() { VectorBits = bits });
        for (int pair = 0; pair < pairs; pair++)
        {
            Assert.Equal(Math.Sin(1) / 2, run.Velocities.Span[p.Length + (6 * pair)], 1e-12);
        }
    }

    [Fact]
    public void AWrongRunWarnsUnlessItIsUnchecked()
    {
        List<string> warnings = [];
        List<double> errors = [];
        foreach (bool check in new[] { true, false })
        {
            Bodies.Simulate(
                [0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 1, 0], [1, 0.1], new(0.1, 100), integrator: Integrator.Euler,
                options: new() { OnWarning = warnings.Add, OnErrorEstimate = errors.Add, Check = check });
        }

        Assert.StartsWith("the separation of bodies 0 and 1", Assert.Single(warnings), StringComparison.Ordinal);
        Assert.True(Assert.Single(errors) > 1);
    }

    [Fact]
    public void ACollisionKeepsTheRunSoFar()
    {
        SimulationException error = Assert.Throws<SimulationException>(() => Bodies.Simulate(
            [-3, 0, 0, 3, 0, 0], [1, 0, 0, -1, 0, 0], [1e-30, 1e-30], new(1, 10)));
        Assert.Equal([0, 2], Assert.IsType<BodyHistory>(error.Partial).Times.ToArray());
    }

    [Fact]
    public void BadArgumentsAreNamed()
    {
        Assert.Contains("positions", Refusal(() => Bodies.Accelerations([0, 0], [1])), StringComparison.Ordinal);
        Assert.Contains("masses[0]", Refusal(() => Bodies.Accelerations([0, 0, 0], [-1])), StringComparison.Ordinal);
        Assert.Contains(
            "positions[0, 1]", Refusal(() => Bodies.Accelerations([0, double.NaN, 0], [1])), StringComparison.Ordinal);

        static string Refusal(Action call) => Assert.Throws<ArgumentException>(call).Message;
    }
}
