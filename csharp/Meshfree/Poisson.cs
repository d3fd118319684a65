using Motes.Compute;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>Δu + c·u = f on a cloud of points, by the Finite Pointset Method.</summary>
public static unsafe class Poisson
{
    /// <summary>A part of the cloud with only Neumann conditions and c = 0 gets the solution of zero mean.</summary>
    /// <param name="points">The coordinates of each point in turn.</param>
    /// <param name="dimensions">2 or 3.</param>
    /// <param name="f">One value for each point.</param>
    /// <param name="boundary">Where several hold at one point, Dirichlet's wins, and others are added.</param>
    /// <param name="c">One value for each point; empty for zero.</param>
    /// <param name="h">The radius of every stencil; null gives each point its own.</param>
    /// <param name="solver">By default automatic, to a relative residual of 1e-10 or the level of rounding.</param>
    /// <param name="options">Where to compute.</param>
    /// <exception cref="ConvergenceException">Its solution is a <see cref="Solution"/> with the best
    /// iterate.</exception>
    public static PoissonSolution Solve(
        ReadOnlySpan<double> points,
        int dimensions,
        ReadOnlySpan<double> f,
        IReadOnlyList<BoundaryCondition> boundary,
        ReadOnlySpan<double> c = default,
        double? h = null,
        SolverSettings? solver = null,
        ComputeOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(boundary);
        int count = Cloud.CountOf(points, dimensions);
        Require.Length(f, count, "f");
        Require.Length(c, c.IsEmpty ? 0 : count, "c");
        (solver ??= new() { Rtol = 1e-10 }).Validate();
        double[] u = new double[count], radii = new double[count];
        double[] normals =
            [.. boundary.SelectMany(each => new[] { each.Normal.X, each.Normal.Y, each.Normal.Z }[..dimensions])];
        fixed (long* where = boundary.Select(each => (long)each.Point).ToArray())
        fixed (double* rows = points, sources = f, factors = c, n = normals, pinnedU = u, pinnedRadii = radii)
        fixed (double* a = Each(one => one.A), b = Each(one => one.B), g = Each(one => one.Value), pinnedShifts =
            new double[count])
        {
            Problem problem =
                new(new(dimensions, count, rows), new(sources, factors), new(boundary.Count, where, a, b, g, n), h);
            double* values = pinnedU, sizes = pinnedRadii, shifts = pinnedShifts;
            try
            {
                return Workspace.Run(options ?? new(), 1, workspace =>
                {
                    PoissonSolve solve = new(workspace, problem, solver);
                    return new PoissonSolution(
                        solve.Run(values, sizes, shifts) with { X = u }, radii, solve.Incompatibility);
                });
            }
            catch (ConvergenceException error)
            {
                error.Solution = (Solution)error.Solution! with { X = u };
                throw;
            }
        }

        double[] Each(Func<BoundaryCondition, double> part) => [.. boundary.Select(part)];
    }
}

/// <summary>A·u + B·∂u/∂n = Value at one point. Where B is zero it is Dirichlet's, and the normal is ignored.</summary>
/// <param name="Point">The point's number.</param>
/// <param name="A">The weight of u.</param>
/// <param name="B">The weight of its outward derivative.</param>
/// <param name="Value">The right-hand side.</param>
/// <param name="Normal">Outward, of any length.</param>
public readonly record struct BoundaryCondition(
    int Point, double A, double B, double Value, (double X, double Y, double Z) Normal = default);

/// <summary>The solution on a cloud.</summary>
/// <param name="Solution">Its X is u at each point.</param>
/// <param name="Radii">Of each point's stencil.</param>
/// <param name="Incompatibility">
/// Where only Neumann conditions hold, the share of the data that has no solution; 0 if the data are compatible.
/// </param>
public sealed record PoissonSolution(Solution Solution, ReadOnlyMemory<double> Radii, double Incompatibility);
