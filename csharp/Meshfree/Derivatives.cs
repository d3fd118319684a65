using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>Differentiation matrices, from fits that all but pass through their own point's value.</summary>
internal static unsafe class Derivatives
{
    private const int Block = 256;
    private const double CentreWeight = 1e3;

    // In units of the radius. In a lattice the Laplacian's weight at the centre is −25 or less.
    private const double LeastCentre = 10;

    /// <summary>
    /// Writes the offsets and the radii, and if there is room the columns and then the values of each matrix in turn:
    /// one for each axis, and the Laplacian's.
    /// </summary>
    public static void Run(
        Workspace workspace, Problem problem, long* offsets, long* columns, double* values, long capacity,
        double* radii)
    {
        workspace.RequireCpu("derivatives");
        Domain domain = new(workspace, problem.Cloud, problem.NormalAt);
        (int count, int axes, double unit) = (problem.Cloud.Count, problem.Cloud.Dimensions, problem.Cloud.Unit);
        MovingLeastSquares?[] fits = new MovingLeastSquares[workspace.Team.Size];
        List<int> duplicates = [], degenerate = [];
        ForRows(work: 0.5, (fit, point) =>
        {
            List<int>? failed = Settle(fit, axes, problem.Order, duplicates, degenerate);
            (offsets[point + 1L], radii[point]) = (fit.Ball.Count, fit.Radius * unit);
            lock (duplicates)
            {
                failed?.Add(point);
            }
        });
        PointErrors.Refuse(duplicates, "{0} coincide with others; remove the duplicates");
        PointErrors.Refuse(degenerate, $"order={problem.Order} cannot be fitted at {{0}}: the points around are too " +
            "few, or lie in too few rows");
        offsets[0] = 0;
        for (long point = 0; point < count; point++)
        {
            offsets[point + 1] += offsets[point];
        }

        if (offsets[count] <= capacity)
        {
            ForRows(work: 0.5, (fit, point) =>
            {
                fit.Fit(radii[point] / unit);
                for (int k = 0; k < fit.Ball.Count; k++)
                {
                    columns[offsets[point] + k] = domain.PointOf(fit.Ball.Indices[k]);
                }

                for (int axis = 0, centre = fit.Ball.Squares.IndexOf(0); axis <= axes; axis++)
                {
                    Span<double> row = new(values + (axis * capacity) + offsets[point], fit.Ball.Count);
                    (axis < axes ? fit.DerivativeWeights(axis) : fit.LaplacianWeights()).CopyTo(row);
                    if (axis == axes && row[centre] > -LeastCentre)
                    {
                        Stabilise(fit.ValueWeights(), centre, row);
                    }

                    Finish(centre, axis < axes ? 1 / radii[point] : 1 / radii[point] / radii[point], row);
                }
            });
        }

        void ForRows(double work, Action<MovingLeastSquares, int> body) => workspace.Team.For(
            (int)((count + (long)Block - 1) / Block), work: work, body: (block, member) =>
            {
                MovingLeastSquares fit =
                    fits[member] ??= MovingLeastSquares.Create(workspace.Arena, domain, problem.Order);
                fit.CentreWeight = CentreWeight;

                // A cloud that is wrong all over would be slow to finish.
                long end = Math.Min((block + 1L) * Block, count);
                for (int row = block * Block; row < end && degenerate.Count < 20; row++)
                {
                    fit.Ball.MoveTo(row, leavesOut: false);
                    body(fit, domain.PointOf(row));
                }
            });
    }

    /// <summary>Leaves the fit at its radius, or returns the list that its point belongs in.</summary>
    private static List<int>? Settle(
        MovingLeastSquares fit, int axes, int order, List<int> duplicates, List<int> degenerate)
    {
        (double first, int coincident) = (fit.FirstRadius(), 0);
        foreach (double square in fit.Ball.Squares)
        {
            coincident += Math.Sqrt(square) <= StencilRules.Coincident * first ? 1 : 0;
        }

        if (coincident > 1 || first == 0 || !fit.TryFit(first))
        {
            return coincident > 1 ? duplicates : degenerate;
        }

        // A Laplacian whose centre stands out is stable. At the boundary no radius gives one.
        double firm = fit.Radius, good = StencilRules.Of(axes, order).GoodLebesgue;
        for (int growths = 0; !IsCentred(); growths++)
        {
            fit.Fit(growths < 3 ? fit.Radius * StencilRules.Growth : firm);
            if (growths == 3)
            {
                break;
            }
        }

        return null;

        bool IsCentred()
        {
            Span<double> weights = fit.LaplacianWeights();
            double centre = weights[fit.Ball.Squares.IndexOf(0)], others = centre;
            foreach (double weight in weights)
            {
                others += Math.Abs(weight);
            }

            return others < -good * centre;
        }
    }

    /// <summary>
    /// Where the neighbours surround the point, makes the centre's weight negative by adding a multiple of the fit's
    /// miss there, which is zero for polynomials.
    /// </summary>
    private static void Stabilise(Span<double> ofValue, int centre, Span<double> laplacian)
    {
        (double miss, double lebesgue) = (1 - ofValue[centre], ofValue[centre] = 0);
        foreach (double weight in ofValue)
        {
            lebesgue += Math.Abs(weight / miss);
        }

        double factor = lebesgue < 8 ? (laplacian[centre] + LeastCentre) / miss : 0;
        for (int k = 0; k < laplacian.Length; k++)
        {
            laplacian[k] += factor * ofValue[k];
        }
    }

    /// <summary>The centre's weight is taken from the others, so that a constant has no derivative.</summary>
    private static void Finish(int centre, double scale, Span<double> row)
    {
        double sum = row[centre] = 0;
        for (int k = 0; k < row.Length; k++)
        {
            sum += row[k] *= scale;
        }

        row[centre] = -sum;
    }
}
