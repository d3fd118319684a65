using Motes.Compute;
using Motes.Meshfree;
using Motes.Spatial;

namespace Motes.Tests;

/// <summary>
/// Estimates the error of u = cos 2πx·cos 2πy on an insulated unit square or cube that lacks one quarter. The
/// re-entrant edge makes the rows those of finite elements.
/// </summary>
public unsafe class ElementResidualTests
{
    private const int Cells = 12, Side = Cells + 1;

    // A square or a cube is split into the simplices that follow its axes in each order. Those of odd orders are
    // inside out, which exchanging two corners cures.
    private static readonly (int[] Axes, bool IsOdd)[] Orders =
    [
        ([0, 1, 2], false), ([1, 0, 2], true), ([0, 2, 1], true), ([1, 2, 0], false), ([2, 0, 1], false),
        ([2, 1, 0], true),
    ];

    [Theory]
    [InlineData(2, -1)]
    [InlineData(2, -1e5)]
    [InlineData(3, -1)]
    [InlineData(3, -1e5)]
    public void TheCorrectionIsAboutTheError(int dimensions, double c)
    {
        (double[] error, double[] correction) = Estimate(dimensions, c, threads: 1);
        Assert.InRange(correction.Max(Math.Abs) / error.Max(Math.Abs), 1.0 / 3, 2);
        Assert.True(error.Zip(correction, (one, other) => one * other).Sum() > 0);
        Assert.Equal(correction, Estimate(dimensions, c, threads: 3).Correction);
    }

    private static (double[] Error, double[] Correction) Estimate(int dimensions, double c, int threads)
    {
        int[] strides = [.. new[] { 1, Side, Side * Side }.Take(dimensions)];
        int[][] onLattice = [.. Simplices(strides)];
        int[] used = [.. onLattice.SelectMany(cell => cell).Distinct().Order()];
        long[][] simplices =
            [.. onLattice.Select(cell => cell.Select(i => (long)Array.BinarySearch(used, i)).ToArray())];
        long[] cells = [.. simplices.SelectMany(cell => cell)];
        long[] facets = [.. simplices
            .SelectMany(cell => cell.Select(far => cell.Except([far]).Order().ToArray()))
            .GroupBy(facet => string.Join(' ', facet))
            .Where(same => same.Count() == 1)
            .SelectMany(same => same.First())];
        double[] points = [.. used.SelectMany(i => strides.Select(stride => i / stride % Side / (double)Cells))];
        double[] exact = [.. points.Chunk(dimensions).Select(at => double.CosPi(2 * at[0]) * double.CosPi(2 * at[1]))];
        double[] f = [.. exact.Select(u => (c - (8 * Math.PI * Math.PI)) * u)];
        double[] cs = [.. exact.Select(_ => c)];

        // One insulating condition on the re-entrant edge suffices, since a facet without any is insulated too.
        long edge = Array.BinarySearch(used, (Cells / 2) * (1 + Side));
        long patch = 0;
        double zero = 0;
        double one = 1;
        double* normal = stackalloc double[] { 1, 1, 0 };
        ConditionArrays conditions = new(1, &edge, &zero, &one, &zero, normal);
        fixed (long* pinnedCells = cells, pinnedFacets = facets)
        fixed (double* pinnedPoints = points, pinnedF = f, pinnedC = cs)
        {
            MeshArrays mesh = new()
            {
                CellCount = simplices.Length,
                Cells = pinnedCells,
                Materials = null,
                FacetCount = facets.Length / dimensions,
                Facets = pinnedFacets,
                Patches = &patch,
                HasRim = null,
            };
            Cloud cloud = new(dimensions, used.Length, pinnedPoints);
            Problem problem = new(cloud, new(pinnedF, pinnedC), conditions, radius: null, mesh: mesh);
            return Workspace.Run(new() { Threads = threads }, 1, workspace => Correct(workspace, problem, exact));
        }
    }

    private static IEnumerable<int[]> Simplices(int[] strides)
    {
        for (int first = 0; first < strides[^1] * Side; first++)
        {
            int[] at = [.. strides.Select(stride => first / stride % Side)];
            bool isKept = at.Max() < Cells && Math.Min(at[0], at[1]) < Cells / 2;
            foreach ((int[] axes, bool isOdd) in isKept ? Orders.Take(strides.Length == 2 ? 2 : 6) : [])
            {
                int[] cell = [.. Enumerable.Range(0, strides.Length + 1)
                    .Select(steps => first + axes.Take(steps).Sum(axis => strides[axis]))];
                yield return isOdd ? [cell[1], cell[0], .. cell[2..]] : cell;
            }
        }
    }

    private static (double[] Error, double[] Correction) Correct(Workspace workspace, Problem problem, double[] exact)
    {
        Assembly assembly = new(workspace, problem, new PhaseTimer(), work: 0);
        Equations equations = new(workspace, assembly);
        PinnedSystem system = new(workspace, equations, floating: null, new() { Rtol = 1e-12 });
        int[] rows = [.. Enumerable.Range(0, assembly.Count)];
        double[] u = Solve([.. rows.Select(equations.Right)]);
        double[] source =
            [.. rows.Select(assembly.Domain.PointOf).Zip(u, (i, own) => problem.F(i) - (problem.C(i) * own))];
        double[] residual = new double[u.Length];
        fixed (double* pinnedU = u, pinnedSource = source, pinnedResidual = residual)
        {
            new ElementResidual(workspace, assembly).Write(pinnedU, pinnedSource, pinnedResidual);
        }

        double[] scaled = [.. rows.Select(row =>
            residual[row] * equations.PerSource(row) / assembly.RowInfos[row].Summary.PerLaplacian.Value)];
        return ([.. rows.Select(row => exact[assembly.Domain.PointOf(row)] - u[row])], Solve(scaled));

        double[] Solve(double[] right)
        {
            double[] x = new double[right.Length];
            fixed (double* pinnedRight = right, pinnedX = x)
            {
                system.Solve(pinnedRight, null, pinnedX, work: 0);
            }

            return x;
        }
    }
}
