using Motes.Compute;
using Motes.Integrators;
using Motes.Vortex;

namespace Motes.Tests;

public unsafe class VortexTests
{
    public static TheoryData<int> Widths => [.. Support.Widths];

    [Theory]
    [MemberData(nameof(Widths))]
    public void TheConvolutionIsThePlainSumAtEverySize(int bits) =>
        Workspace.Run(new() { VectorBits = bits }, 1, workspace =>
        {
            Random random = new(bits);
            int[] sizes = [.. Enumerable.Range(1, 1100).Select(Convolution.NextFastLength).Distinct()];
            foreach ((int width, int height) in sizes.SelectMany(size => new[] { (size, 12), (8, size) }))
            {
                using Convolution convolution = Convolution.Of(workspace, width, height, new Lopsided());
                (int X, int Y, double Value)[] spikes =
                    [(0, 0, 1), (width - 1, height - 1, -2), (random.Next(width), random.Next(height), 0.5)];
                new Span<double>(convolution.Grid, convolution.Stride * height).Clear();
                foreach ((int x, int y, double value) in spikes)
                {
                    convolution.Grid[(y * convolution.Stride) + x] += value;
                }

                convolution.Apply();
                for (int i = 0; i < width * height; i++)
                {
                    (int y, int x) = Math.DivRem(i, width);
                    double sum = spikes.Sum(s => s.Value * new Lopsided().At(Math.Abs(x - s.X), Math.Abs(y - s.Y)));
                    Assert.Equal(sum, convolution.Grid[(y * convolution.Stride) + x], 1e-12);
                }
            }
        });

    [Theory]
    [MemberData(nameof(Widths))]
    public void EveryWidthGivesTheSameFlow(int bits)
    {
        Random random = new(1);
        double[] p = [.. Enumerable.Range(0, 2 * 9001).Select(_ => random.NextDouble())];
        double[] circulations = [.. Enumerable.Range(0, 9001).Select(_ => random.NextDouble() - 0.5)];
        foreach (VortexMethod method in Enum.GetValues<VortexMethod>())
        {
            Assert.Equal(
                Vortices.Velocities(p, circulations, new() { Method = method }),
                Vortices.Velocities(p, circulations, new() { Method = method }, null, new() { VectorBits = bits }),
                (one, other) => Math.Abs(one - other) < 1e-9);
        }
    }

    [Fact]
    public void ADipoleThatLeavesKeepsItsRun()
    {
        SimulationException error = Assert.Throws<SimulationException>(
            () => Vortices.Simulate([0.5, 0.6, 0.5, 0.4], [1, -1], new(0.1, 100)));
        Assert.Equal(0.6, Assert.IsType<VortexHistory>(error.Partial).Times.Span[^1], 1e-12);
    }

    private sealed class Lopsided : IGridKernel
    {
        public double At(int x, int y) => Math.Log(1 + x + (3.0 * y * y));
    }
}
