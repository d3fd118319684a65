using Motes.Meshfree;
using Motes.Spatial;

namespace Motes.Tests;

public class MeshfreeTests
{
    public static TheoryData<int> Widths => [.. Support.Widths];

    [Theory]
    [MemberData(nameof(Widths))]
    public void EveryWidthSolvesForAQuadratic(int bits)
    {
        (double X, double Y)[] at = [.. Enumerable.Range(0, 15 * 15).Select(i => (i % 15 / 14.0, i / 15 / 14.0))];
        BoundaryCondition[] boundary = [..
            from i in Enumerable.Range(0, at.Length)
            where at[i].X is 0 or 1 || at[i].Y is 0 or 1
            select at[i].X == 1 ? new BoundaryCondition(i, 0, 1, 2, (3, 0, 0)) : new(i, 1, 0, Exact(at[i]))];
        PoissonSolution found = Poisson.Solve(
            [.. at.SelectMany(p => new[] { p.X, p.Y })], 2, [.. at.Select(_ => 8.0)], boundary,
            options: new() { VectorBits = bits });
        Assert.Equal(at.Select(Exact), found.Solution.X.ToArray(), (one, other) => Math.Abs(one - other) < 1e-8);

        static double Exact((double X, double Y) p) => (p.X * p.X) + (3 * p.Y * p.Y);
    }

    [Fact]
    public void TheRimCounts()
    {
        (long[] offsets, long[] indices) = NeighborSearch.Within([0, 0, 9, 9, 3, 4], 2, 5);
        Assert.Equal([0, 2, 3, 5], offsets);
        Assert.Equal([0, 2, 1, 0, 2], indices);
    }
}
