using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Evaluates a solution and its gradient anywhere among a cloud's points. It first decides whether a target is within
/// the cloud, from its distance to the nearest points in units of their stencils' radii. It then makes a
/// <see cref="MovingLeastSquares"/> fit of the problem's order there, or a quadratic one if that fails. Each thread has
/// its own instance.
/// </summary>
internal sealed unsafe class Interpolation(
    Arena arena, Domain domain, ThinParts thinParts, int order, double* u, double* radii)
{
    // One thread's task has this many targets. The number was chosen by trial, and affects only the speed.
    private const int TargetsPerTask = 256;

    // These distances are in radii of a stencil of order 2. A target is inside if it is within the first of some point,
    // or within the second if the points surround it. Beyond the third it is outside without more ado. All were chosen
    // by trial, to accept the voids of a random cloud but refuse a place more than a spacing or two outside.
    private const double Inside = 0.68, InsideIfSurrounded = 1.2, FarOutside = 4;

    // Points surround a target if a quadratic fit to them has at most this Lebesgue constant, with a radius that has
    // grown by less than the second factor. The search for them ends at the third. All were chosen by trial.
    private const double SurroundedLebesgue = 2, MostGrowthToSurround = 2.5, MostGrowth = 5;

    private readonly MovingLeastSquares quadratic = MovingLeastSquares.Create(arena, domain, 2);
    private readonly MovingLeastSquares?[] higherFits = new MovingLeastSquares[order + 1];
    private readonly Neighbourhood ignoringWalls = new(domain.List.Points);
    private readonly Cloud cloud = domain.Cloud;
    private double[] differences = [];

    /// <summary>
    /// Writes each target's value and gradient, or NaN for a target that is outside the cloud. If the targets are null,
    /// they are the cloud's own points.
    /// </summary>
    public static void Run(
        Problem problem, double* u, double* radii, int count, double* targets, ComputeOptions options, double* values,
        double* gradients)
    {
        Cloud cloud = problem.Cloud;
        Require.AllFinite(u, cloud.Count, 1, "u");
        Require.AllFinite(radii, cloud.Count, 1, "radii");
        Require.AllFinite(targets, targets is null ? 0 : count, cloud.Dimensions, "targets");
        Require.That(targets is not null || count == 0 || count == cloud.Count, "targets", "a pointer", "NULL");
        Workspace.Run(options, 1, workspace =>
        {
            workspace.RequireCpu("interpolation");
            Domain domain = new(workspace, cloud, problem.NormalAt);
            MeshInterpolation? onMesh = problem.Mesh is null ? null : new(workspace, problem, domain, u, radii);
            if (onMesh is { IsOfElements: true })
            {
                onMesh.Write(count, targets, values, gradients);
                return;
            }

            ThinParts thinParts = new(workspace, domain, problem.Order);
            Interpolation?[] ofThread = new Interpolation[workspace.Team.Size];
            int tasks = (int)((count + (long)TargetsPerTask - 1) / TargetsPerTask);
            workspace.Team.For(tasks, work: 1, body: (task, thread) =>
            {
                ofThread[thread] ??= new(workspace.Arena, domain, thinParts, problem.Order, u, radii);
                long end = Math.Min((task + 1L) * TargetsPerTask, count);
                for (int index = task * TargetsPerTask; index < end; index++)
                {
                    ofThread[thread]!.WriteTarget(index, targets, values, gradients);
                }
            });
            onMesh?.Write(count, targets, values, gradients);
        });
    }

    private static bool TryFit(MovingLeastSquares fit)
    {
        double radius = fit.FirstRadius();
        return radius > 0 && fit.TryFit(radius);
    }

    private void WriteTarget(int index, double* targets, double* values, double* gradients)
    {
        // The cloud's own points are taken in their sorted order, in which successive searches read the same memory.
        long target = targets is null ? domain.PointOf(index) : index;
        MovingLeastSquares? fit = targets is null ? FitAtRow(index) : FitAt(cloud.Read(targets, target));
        Span<double> gradient = new(gradients + (target * cloud.Dimensions), cloud.Dimensions);
        if (fit is null)
        {
            values[target] = double.NaN;
            gradient.Fill(double.NaN);
        }
        else
        {
            values[target] = Evaluate(fit, gradient);
        }
    }

    private MovingLeastSquares? FitAtRow(int row)
    {
        quadratic.Ball.MoveTo(row, leavesOut: false);
        MovingLeastSquares? higher = HigherFitAt(row);
        higher?.Ball.MoveTo(row, leavesOut: false);
        return BestFit(higher);
    }

    /// <summary>The fit of the highest order that a row's part is thick enough for, or null if that is 2.</summary>
    private MovingLeastSquares? HigherFitAt(int row)
    {
        int highest = thinParts.HighestOrderAt(row);
        return highest == 2 ? null : higherFits[highest] ??= MovingLeastSquares.Create(arena, domain, highest);
    }

    /// <summary>Gives null if the target is outside the cloud, or if no fit is possible there.</summary>
    private MovingLeastSquares? FitAt(Vec3<Scalar64> target)
    {
        ignoringWalls.MoveTo(target, reach: 0);
        double last = Nearest.Find(ignoringWalls, quadratic.Rules.Rank + 1, domain.List.Points.Grid.Side).Last;
        double distance = RelativeDistance(ignoringWalls);
        if (last == 0 || distance > FarOutside)
        {
            return null;
        }

        double firstRadius = FirstBall.RadiusFactor * last;
        int nearestRow = ignoringWalls.NearestRow();
        MovingLeastSquares? higher = HigherFitAt(nearestRow);
        quadratic.Ball.MoveTo(target, firstRadius);
        if (distance > Inside && !IsInsideByWiderSearch(firstRadius))
        {
            return null;
        }

        quadratic.Ball.AdoptMetricOf(nearestRow);
        higher?.Ball.MoveTo(target, firstRadius);
        higher?.Ball.AdoptMetricOf(nearestRow);
        return BestFit(higher);
    }

    /// <summary>
    /// A target that is not close to its nearest points may still be inside. They may surround it, or a farther point
    /// may have a stencil large enough to reach it.
    /// </summary>
    private bool IsInsideByWiderSearch(double firstRadius)
    {
        for (double radius = firstRadius; radius < MostGrowth * firstRadius; radius *= StencilRules.Growth)
        {
            double lebesgue = quadratic.Fit(radius).Lebesgue;
            bool isSurrounded = lebesgue <= SurroundedLebesgue && radius < MostGrowthToSurround * firstRadius;
            if (RelativeDistance(quadratic.Ball) <= (isSurrounded ? InsideIfSurrounded : Inside))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The fit of the highest order that succeeds where the balls now are, or null if none does.</summary>
    private MovingLeastSquares? BestFit(MovingLeastSquares? higher)
    {
        if (higher is not null && TryFit(higher))
        {
            return higher;
        }

        if (TryFit(quadratic))
        {
            return quadratic;
        }

        if (quadratic.Ball.Metric is not null)
        {
            quadratic.Ball.Metric = null;
            return BestFit(higher: null);
        }

        // Among many Dirichlet points, some that only look like sheets may hide all the others from a place.
        quadratic.Ball.HeedsSheets = false;
        bool fitsWithoutSheets = TryFit(quadratic);
        quadratic.Ball.HeedsSheets = true;
        return fitsWithoutSheets ? quadratic : null;
    }

    /// <summary>Writes the fitted gradient in the caller's unit, and returns the fitted value.</summary>
    private double Evaluate(MovingLeastSquares fit, Span<double> gradient)
    {
        Span<int> rows = fit.Ball.Indices;
        if (differences.Length < rows.Length)
        {
            differences = new double[2 * rows.Length];
        }

        // Only differences are fitted, so that a large constant in u costs the gradient no digits.
        double level = u[domain.PointOf(rows[0])];
        for (int k = 0; k < rows.Length; k++)
        {
            differences[k] = u[domain.PointOf(rows[k])] - level;
        }

        (double value, Vec3<Scalar64> slope) = fit.Solve(differences);
        slope = 1 / fit.Radius / cloud.Unit * slope;
        ReadOnlySpan<double> components = [slope.X.Value, slope.Y.Value, slope.Z.Value];
        components[..gradient.Length].CopyTo(gradient);
        return level + value;
    }

    /// <summary>
    /// The least distance from a ball's centre to any of its points, each measured in the radius that the point's
    /// stencil would have at order 2.
    /// </summary>
    private double RelativeDistance(Neighbourhood ball)
    {
        double least = double.PositiveInfinity;
        for (int k = 0; k < ball.Count; k++)
        {
            least = Math.Min(least, Math.Sqrt(ball.Squares[k]) * cloud.Unit / radii[domain.PointOf(ball.Indices[k])]);
        }

        if (order == 2)
        {
            return least;
        }

        // The given radii are those of the higher order, whose stencils hold more points in this ratio.
        double ratioOfRanks = (double)StencilRules.Of(cloud.Dimensions, order).Rank / quadratic.Rules.Rank;
        return least * Math.Pow(ratioOfRanks, 1.0 / cloud.Dimensions);
    }
}
