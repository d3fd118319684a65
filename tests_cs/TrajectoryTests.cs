using Motes.Integrators;
using Motes.ThreeBody;

namespace Motes.Tests;

public class TrajectoryTests
{
    [Fact]
    public void ATracerKeepsItsCircularOrbit()
    {
        ThreeBodySystem system =
            new(new(0, (1, 0, 0), (0, 1, 0)), new(1, default, default), new(0, (0, 0, 9), default), 1);
        Trajectory run = Trajectory.Follow(system, new(0.3, 7) { SaveEvery = 3, EndTime = 2 });
        Assert.Equal([0, 3 * 0.3, 6 * 0.3, 2], run.Times.ToArray());
        for (int i = 0; i < run.Times.Length; i++)
        {
            Assert.Equal(Math.Cos(run.Times.Span[i]), run.Positions.Span[9 * i], 1e-12);
            Assert.Equal(Math.Cos(run.Times.Span[i]), run.Velocities.Span[(9 * i) + 1], 1e-12);
        }
    }

    [Fact]
    public void AHeadOnFallEndsAtItsExactTimeAndKeepsTheRun()
    {
        ThreeBodySystem system =
            new(new(1, (1, 0, 0), default), new(1, (-1, 0, 0), default), new(0, (0, 0, 9), default), 1);
        SimulationException error = Assert.Throws<SimulationException>(() => Trajectory.Follow(system, new(0.1, 100)));
        Assert.Equal(Math.PI / Math.Sqrt(2), Assert.IsType<Trajectory>(error.Partial).Times.Span[^1], 1e-9);
        Assert.Contains("step 23", error.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(2.5)]
    [InlineData(double.NaN)]
    public void AnEndOutsideTheLastStepIsRefused(double end) =>
        Assert.Throws<ArgumentException>(() => Trajectory.Follow(ThreeBodySystem.Classic, new(1, 2) { EndTime = end }));
}
