using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>
/// Builds the sparse matrices that take values on a cloud to their first derivatives and their Laplacian. Each point's
/// rows come from a <see cref="MovingLeastSquares"/> fit that all but passes through the point's own value. A first
/// pass chooses the radii, which tell where each row goes, and a second pass writes the rows.
/// </summary>
internal sealed unsafe class Derivatives
{
    // One thread's task has this many points. The number was chosen by trial, and affects only the speed.
    private const int PointsPerTask = 256;

    // The point's own value has this weight in the fit. It was chosen by trial: a larger one would come closer to
    // interpolation, but would make the normal equations worse conditioned.
    private const double CentreWeight = 1e3;

    // A stable Laplacian's weight at the centre is at most this, in units of the radius. In a lattice it is −25 or
    // less, and the limit was chosen by trial to leave such rows alone.
    private const double MostCentreOfLaplacian = -10;

    // A radius grows at most this many times for a stable Laplacian. More would cost accuracy; it was chosen by trial.
    private const int MostGrowths = 3;

    // The neighbours surround a point if they predict its value with a Lebesgue constant below this. It was chosen by
    // trial, to tell interpolation from extrapolation.
    private const double SurroundedLebesgue = 8;

    private readonly Workspace workspace;
    private readonly Domain domain;
    private readonly int order;
    private readonly MovingLeastSquares?[] fitOfThread;

    // These list the points at which no fit is possible. Threads add to either under the lock.
    private readonly List<int> duplicates = [], degenerate = [];
    private readonly Lock failuresLock = new();

    private Derivatives(Workspace workspace, Problem problem)
    {
        this.workspace = workspace;
        domain = new(workspace, problem.Cloud, problem.NormalAt);
        order = problem.Order;
        fitOfThread = new MovingLeastSquares[workspace.Team.Size];
    }

    /// <summary>
    /// Writes the offsets and the radii. If there is room, it also writes the columns, which all matrices share, and
    /// the values of each matrix in turn, a capacity apart: one matrix for each axis, and then the Laplacian.
    /// </summary>
    public static void Run(
        Workspace workspace, Problem problem, long* offsets, long* columns, double* values, long capacity,
        double* radii)
    {
        workspace.RequireCpu("derivatives");
        Derivatives derivatives = new(workspace, problem);
        derivatives.PlanRows(offsets, radii);
        if (offsets[problem.Cloud.Count] <= capacity)
        {
            derivatives.ForPoints((fit, point) =>
                derivatives.WriteRows(fit, radii[point], columns + offsets[point], values + offsets[point], capacity));
        }
    }

    /// <summary>Leaves the fit at the radius that suits its point, or says why there is none.</summary>
    private static StencilStatus ChooseRadius(MovingLeastSquares fit)
    {
        double firstRadius = fit.FirstRadius();
        int pointsAtCentre = 0;
        foreach (double square in fit.Ball.Squares)
        {
            pointsAtCentre += Math.Sqrt(square) <= StencilRules.Coincident * firstRadius ? 1 : 0;
        }

        if (pointsAtCentre > 1)
        {
            return StencilStatus.Duplicate;
        }

        if (firstRadius == 0 || !fit.TryFit(firstRadius))
        {
            return StencilStatus.Degenerate;
        }

        GrowUntilCentreDominates(fit);
        return StencilStatus.Ok;
    }

    /// <summary>
    /// A Laplacian is stable if its centre's weight dominates. At the boundary no radius gives such a row, and the fit
    /// then returns to the radius that it began with.
    /// </summary>
    private static void GrowUntilCentreDominates(MovingLeastSquares fit)
    {
        double firstRadius = fit.Radius;
        for (int growths = 0; !DoesCentreDominate(fit); growths++)
        {
            if (growths == MostGrowths)
            {
                fit.Fit(firstRadius);
                return;
            }

            fit.Fit(fit.Radius * StencilRules.Growth);
        }
    }

    private static bool DoesCentreDominate(MovingLeastSquares fit)
    {
        Span<double> weights = fit.LaplacianWeights();
        double ofCentre = weights[CentreOf(fit)];

        // The centre's weight should be negative, and starting from it then cancels its own term in the sum.
        double ofOthers = ofCentre;
        foreach (double weight in weights)
        {
            ofOthers += Math.Abs(weight);
        }

        return ofOthers < -fit.Rules.GoodLebesgue * ofCentre;
    }

    /// <summary>The place of the fit's own point in its ball.</summary>
    private static int CentreOf(MovingLeastSquares fit) => fit.Ball.Squares.IndexOf(0);

    /// <summary>
    /// Where the neighbours surround the point, makes the Laplacian's weight at the centre negative enough. It adds a
    /// multiple of the fit's residual at the centre, which is zero for polynomials and so costs no order. Only the
    /// neighbours' weights are changed here, since the centre's is computed from them afterwards.
    /// </summary>
    private static void Stabilise(Span<double> valueWeights, int centre, Span<double> laplacian)
    {
        double centreInResidual = 1 - valueWeights[centre];
        valueWeights[centre] = 0;
        double lebesgue = 0;
        foreach (double weight in valueWeights)
        {
            lebesgue += Math.Abs(weight / centreInResidual);
        }

        if (lebesgue < SurroundedLebesgue)
        {
            double factor = (laplacian[centre] - MostCentreOfLaplacian) / centreInResidual;
            for (int k = 0; k < laplacian.Length; k++)
            {
                laplacian[k] += factor * valueWeights[k];
            }
        }
    }

    /// <summary>Scales a row, and sets its centre's weight so that a constant has no derivative.</summary>
    private static void ScaleAndBalance(Span<double> row, int centre, double scale)
    {
        row[centre] = 0;
        double sum = 0;
        for (int k = 0; k < row.Length; k++)
        {
            row[k] *= scale;
            sum += row[k];
        }

        row[centre] = -sum;
    }

    private void PlanRows(long* offsets, double* radii)
    {
        ForPoints((fit, point) =>
        {
            StencilStatus status = ChooseRadius(fit);
            offsets[point + 1L] = fit.Ball.Count;
            radii[point] = fit.Radius * domain.Cloud.Unit;
            if (status != StencilStatus.Ok)
            {
                lock (failuresLock)
                {
                    (status == StencilStatus.Duplicate ? duplicates : degenerate).Add(point);
                }
            }
        });
        PointErrors.Refuse(duplicates, "{0} coincide with others; remove the duplicates");
        PointErrors.Refuse(degenerate, $"order={order} cannot be fitted at {{0}}: the points around are too " +
            "few, or lie in too few rows");
        offsets[0] = 0;
        for (long point = 0; point < domain.Cloud.Count; point++)
        {
            offsets[point + 1] += offsets[point];
        }
    }

    /// <summary>Writes one point's row of each matrix, given its radius in the caller's unit.</summary>
    private void WriteRows(MovingLeastSquares fit, double radius, long* columns, double* values, long capacity)
    {
        if (fit.Ball.Metric is not null)
        {
            // This thickens the metric again as the first pass did, so that the row has its planned length.
            fit.FirstRadius();
        }

        fit.Fit(radius / domain.Cloud.Unit);
        int length = fit.Ball.Count;
        for (int k = 0; k < length; k++)
        {
            columns[k] = domain.PointOf(fit.Ball.Indices[k]);
        }

        int centre = CentreOf(fit);
        int axes = domain.Cloud.Dimensions;
        for (int axis = 0; axis < axes; axis++)
        {
            Span<double> derivative = new(values + (axis * capacity), length);
            fit.DerivativeWeights(axis).CopyTo(derivative);
            ScaleAndBalance(derivative, centre, 1 / radius);
        }

        Span<double> laplacian = new(values + (axes * capacity), length);
        fit.LaplacianWeights().CopyTo(laplacian);
        if (laplacian[centre] > MostCentreOfLaplacian)
        {
            Stabilise(fit.ValueWeights(), centre, laplacian);
        }

        ScaleAndBalance(laplacian, centre, 1 / radius / radius);
    }

    /// <summary>Makes one of the two passes, giving the body a fit that has been moved to each point in turn.</summary>
    private void ForPoints(Action<MovingLeastSquares, int> body)
    {
        long count = domain.Cloud.Count;
        int tasks = (int)((count + PointsPerTask - 1) / PointsPerTask);
        workspace.Team.For(tasks, work: 0.5, body: (task, thread) =>
        {
            fitOfThread[thread] ??= MovingLeastSquares.Create(workspace.Arena, domain, order);
            MovingLeastSquares fit = fitOfThread[thread]!;
            fit.CentreWeight = CentreWeight;
            long end = Math.Min((task + 1L) * PointsPerTask, count);
            for (int row = task * PointsPerTask; row < end; row++)
            {
                if (degenerate.Count >= PointErrors.EnoughFailures)
                {
                    return;
                }

                fit.Ball.MoveTo(row, leavesOut: false);
                body(fit, domain.PointOf(row));
            }
        });
    }
}
