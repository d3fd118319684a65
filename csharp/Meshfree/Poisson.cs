using Motes.Compute;
using Motes.Linear;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Solves Δu + c·u = f on a cloud of points, by the Finite Pointset Method. At each point a quadratic is fitted to the
/// neighbours' values, to the equation and to the boundary condition, which gives one row of a sparse linear system.
/// </summary>
public static unsafe class Poisson
{
    // This is the relative residual that the default solver reaches.
    private const double DefaultTolerance = 1e-10;

    /// <summary>
    /// Solves the equation. A part of the cloud with only Neumann conditions and c = 0 gets the solution of zero mean.
    /// </summary>
    /// <param name="points">The coordinates of each point in turn.</param>
    /// <param name="dimensions">The number of dimensions, 2 or 3.</param>
    /// <param name="f">The source, with one value for each point.</param>
    /// <param name="boundary">The conditions. At one point, Dirichlet's wins, and others are added.</param>
    /// <param name="c">The coefficient of u, with one value for each point, or empty for zero.</param>
    /// <param name="h">The radius of every stencil; null gives each point its own.</param>
    /// <param name="solver">
    /// The linear solver. The default is automatic, and reaches a relative residual of 1e-10 or that of rounding.
    /// </param>
    /// <param name="options">Where to compute.</param>
    /// <exception cref="ConvergenceException">
    /// The solver did not converge. The exception's solution is a <see cref="Solution"/> with the best iterate.
    /// </exception>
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
        solver ??= new() { Rtol = DefaultTolerance };
        solver.Validate();
        long[] where = [.. boundary.Select(each => (long)each.Point)];
        double[] a = [.. boundary.Select(each => each.A)];
        double[] b = [.. boundary.Select(each => each.B)];
        double[] g = [.. boundary.Select(each => each.Value)];
        double[] normals =
            [.. boundary.SelectMany(each => new[] { each.Normal.X, each.Normal.Y, each.Normal.Z }[..dimensions])];
        fixed (long* pinnedWhere = where)
        fixed (double* pinnedA = a, pinnedB = b, pinnedG = g, pinnedNormals = normals)
        fixed (double* pinnedPoints = points, pinnedF = f, pinnedC = c)
        {
            Cloud cloud = new(dimensions, count, pinnedPoints);
            ConditionArrays conditions = new(boundary.Count, pinnedWhere, pinnedA, pinnedB, pinnedG, pinnedNormals);
            Problem problem = new(cloud, new Coefficients(pinnedF, pinnedC), conditions, h);
            return Workspace.Run(options ?? new(), 1, workspace => Solve(workspace, problem, solver));
        }
    }

    private static PoissonSolution Solve(Workspace workspace, Problem problem, SolverSettings solver)
    {
        double[] u = new double[problem.Cloud.Count];
        double[] radii = new double[u.Length];
        double[] shifts = new double[u.Length];
        fixed (double* pinnedU = u, pinnedRadii = radii, pinnedShifts = shifts)
        {
            try
            {
                PoissonSolve solve = new(workspace, problem, solver);
                Solution solution = solve.Run(pinnedU, pinnedRadii, pinnedShifts);
                solve.Check(default);
                return new(solution with { X = u }, radii, solve.Incompatibility);
            }
            catch (ConvergenceException error)
            {
                error.Solution = (Solution)error.Solution! with { X = u };
                throw;
            }
        }
    }
}

/// <summary>A·u + B·∂u/∂n = Value at one point. Where B is zero it is Dirichlet's, and the normal is ignored.</summary>
/// <param name="Point">The point's number.</param>
/// <param name="A">The weight of u.</param>
/// <param name="B">The weight of its outward derivative.</param>
/// <param name="Value">The right-hand side.</param>
/// <param name="Normal">The outward normal, which may have any length.</param>
public readonly record struct BoundaryCondition(
    int Point, double A, double B, double Value, (double X, double Y, double Z) Normal = default);

/// <summary>The solution on a cloud.</summary>
/// <param name="Solution">The linear solver's result, whose X is u at each point.</param>
/// <param name="Radii">The radius of each point's stencil.</param>
/// <param name="Incompatibility">
/// Where only Neumann conditions hold, the share of the data that has no solution; 0 if the data are compatible.
/// </param>
public sealed record PoissonSolution(Solution Solution, ReadOnlyMemory<double> Radii, double Incompatibility);
