using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>One thread's values and gradients anywhere among a cloud's points.</summary>
internal sealed unsafe class Interpolation(Arena arena, Domain domain, int order, double* u, double* radii)
{
    private const int Block = 256;

    // A target is in the cloud if it is within this share of the radius of a stencil of order 2, or if its nearest
    // points surround it so well that their quadratic has no more than this Lebesgue constant.
    private const double Inside = 0.68, SurroundedLebesgue = 2;

    private readonly MovingLeastSquares quadratic = MovingLeastSquares.Create(arena, domain, 2);
    private readonly MovingLeastSquares? higher = order == 2 ? null : MovingLeastSquares.Create(arena, domain, order);
    private readonly Neighbourhood around = new(domain.List.Points);
    private readonly Cloud cloud = domain.Cloud;
    private double[] differences = [];

    /// <summary>
    /// Writes NaN for a target that is outside the cloud. The gradients have its dimensions. With null for the targets,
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
            Interpolation?[] members = new Interpolation[workspace.Team.Size];
            workspace.Team.For((int)((count + (long)Block - 1) / Block), work: 1, body: (block, member) =>
            {
                Interpolation own = members[member] ??= new(workspace.Arena, domain, problem.Order, u, radii);
                for (int turn = block * Block; turn < Math.Min((block + 1L) * Block, count); turn++)
                {
                    long target = targets is null ? domain.PointOf(turn) : turn;
                    Span<double> gradient = new(gradients + (target * cloud.Dimensions), cloud.Dimensions);
                    gradient.Fill(values[target] = double.NaN);
                    if ((targets is null ? own.FitAt(turn) : own.FitAt(cloud.Read(targets, target))) is { } fit)
                    {
                        values[target] = own.Read(fit, gradient);
                    }
                }
            });
        });
    }

    private static bool TryFit(MovingLeastSquares fit) => fit.FirstRadius() is > 0 and var radius && fit.TryFit(radius);

    private MovingLeastSquares? FitAt(int row)
    {
        quadratic.Ball.MoveTo(row, leavesOut: false);
        higher?.Ball.MoveTo(row, leavesOut: false);
        return Best();
    }

    private MovingLeastSquares? FitAt(Vec3<Scalar64> target)
    {
        around.MoveTo(target, 0);
        int rank = StencilRules.Of(cloud.Dimensions, 2).Rank + 1;
        (_, _, double last) = Nearest.Find(around, rank, domain.List.Points.Grid.Side);
        double distance = RelativeDistance(around), least = StencilRules.RadiusFactor * last;
        if (last == 0 || distance > 4)
        {
            return null;
        }

        quadratic.Ball.MoveTo(target, least);
        higher?.Ball.MoveTo(target, least);
        bool isInside = distance <= Inside;
        for (double radius = least; radius < 5 * least && !isInside; radius *= StencilRules.Growth)
        {
            bool isSurrounded = quadratic.Fit(radius).Lebesgue <= SurroundedLebesgue && radius < 2.5 * least;
            isInside = RelativeDistance(quadratic.Ball) <= (isSurrounded ? 1.2 : Inside);
        }

        return isInside ? Best() : null;
    }

    private MovingLeastSquares? Best()
    {
        if (higher is not null && TryFit(higher))
        {
            return higher;
        }

        // Among many Dirichlet points, what only looks like sheets may wall a place in.
        bool fits = TryFit(quadratic);
        quadratic.Ball.HeedsSheets = false;
        fits = fits || TryFit(quadratic);
        quadratic.Ball.HeedsSheets = true;
        return fits ? quadratic : null;
    }

    private double Read(MovingLeastSquares fit, Span<double> gradient)
    {
        Span<int> rows = fit.Ball.Indices;
        differences = differences.Length < rows.Length ? new double[2 * rows.Length] : differences;
        double level = u[domain.PointOf(rows[0])];
        for (int k = 0; k < rows.Length; k++)
        {
            differences[k] = u[domain.PointOf(rows[k])] - level;
        }

        Span<double> unknowns = stackalloc double[4];
        fit.Solve(differences, unknowns);
        for (int axis = 0; axis < gradient.Length; axis++)
        {
            gradient[axis] = unknowns[1 + axis] / fit.Radius / cloud.Unit;
        }

        return level + unknowns[0];
    }

    /// <summary>
    /// The least share of the radius of a stencil of order 2 that lies between its point and the target.
    /// </summary>
    private double RelativeDistance(Neighbourhood ball)
    {
        double least = double.PositiveInfinity;
        for (int k = 0; k < ball.Count; k++)
        {
            least = Math.Min(least, Math.Sqrt(ball.Squares[k]) * cloud.Unit / radii[domain.PointOf(ball.Indices[k])]);
        }

        double ranks =
            (double)StencilRules.Of(cloud.Dimensions, order).Rank / StencilRules.Of(cloud.Dimensions, 2).Rank;
        return order == 2 ? least : least * Math.Pow(ranks, 1.0 / cloud.Dimensions);
    }
}
