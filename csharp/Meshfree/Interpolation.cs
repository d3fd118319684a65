using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Values and gradients anywhere among a cloud's points, by moving least squares (Lancaster and Salkauskas, 1981) with
/// a quadratic.
/// </summary>
internal static unsafe class Interpolation
{
    private const int Block = 256;

    // A target is in the cloud if it is within this share of a stencil's radius, or if its nearest points surround it
    // so well that their fit has no more than the first Lebesgue constant. A radius grows until the fit has the second.
    private const double Inside = 0.68, SurroundedLebesgue = 2, FairLebesgue = 5;

    // With no equation to lean on, a gradient needs a firmer fit than a row does.
    private const double FirmPivot = 2e-5;

    /// <summary>Writes NaN for a target that is outside the cloud. The gradients have its dimensions.</summary>
    public static void Run(
        Cloud cloud, double* u, double* radii, int count, double* targets, ComputeOptions options, double* values,
        double* gradients)
    {
        Require.AllFinite(u, cloud.Count, 1, "u");
        Require.AllFinite(radii, cloud.Count, 1, "radii");
        Require.AllFinite(targets, count, cloud.Dimensions, "targets");
        Workspace.Run(options, 1, workspace =>
        {
            workspace.RequireCpu("interpolation");
            CellList list = cloud.Sort(workspace);
            workspace.Team.ForBlocks(count, Block, work: 1, body: (first, end) =>
            {
                Scalar64* scratch = stackalloc Scalar64[Fit<Scalar64, HostScratch<Scalar64>>.ScratchLength];
                MovingLeastSquares fit = new(cloud, list, new(new(scratch), cloud.Dimensions));
                for (long target = first; target < end; target++)
                {
                    Span<double> gradient = new(gradients + (target * cloud.Dimensions), cloud.Dimensions);
                    gradient.Fill(values[target] = double.NaN);
                    if (fit.TryFit(cloud.Read(targets, target), radii))
                    {
                        values[target] = fit.Read(u, gradient);
                    }
                }
            });
        });
    }

    private sealed class MovingLeastSquares(Cloud cloud, CellList list, Fit<Scalar64, HostScratch<Scalar64>> fit)
    {
        private readonly HostPoints points = list.Points;
        private readonly BallList ball = new();
        private Vec3<Scalar64> centre;
        private double radius, pivot;

        /// <summary>Settles the neighbours of a target, and factors their fit.</summary>
        public bool TryFit(Vec3<Scalar64> target, double* radii)
        {
            centre = target;
            int rank = Stencil.Rank(cloud.Dimensions) + 1;
            (_, _, double last) = Nearest.Find(points, centre, -1, rank, points.Grid.Side, ball);
            if (last == 0 || RelativeDistance(radii) > 4 || !IsInside(Stencil.RadiusFactor * last, radii))
            {
                return false;
            }

            radius = Stencil.RadiusFactor * last;
            for (; !(Lebesgue() <= FairLebesgue && pivot >= FirmPivot); radius *= Stencil.Growth)
            {
                if (ball.Count > Stencil.MostNeighbours || ball.Count == points.Count)
                {
                    return Lebesgue() <= 10 * FairLebesgue;
                }
            }

            return true;
        }

        public double Read(double* u, Span<double> gradient)
        {
            double level = u[list.Order[ball.Indices[0]]];
            fit.ClearUnknowns();
            foreach (int other in ball.Indices)
            {
                fit.AddToUnknowns(SetNeighbourRow(other) * (u[list.Order[other]] - level));
            }

            fit.Solve();
            for (int axis = 0; axis < gradient.Length; axis++)
            {
                gradient[axis] = fit.Unknown(1 + axis).Value / radius / cloud.Unit;
            }

            return level + fit.Unknown(0).Value;
        }

        private bool IsInside(double least, double* radii)
        {
            for (radius = least; radius < 5 * least && RelativeDistance(radii) > Inside; radius *= Stencil.Growth)
            {
                if (Lebesgue() <= SurroundedLebesgue && RelativeDistance(radii) <= 1.2 && radius < 2.5 * least)
                {
                    return true;
                }
            }

            return RelativeDistance(radii) <= Inside;
        }

        /// <summary>The least share of a stencil's radius that lies between its point and the target.</summary>
        private double RelativeDistance(double* radii)
        {
            double least = double.PositiveInfinity;
            for (int k = 0; k < ball.Count; k++)
            {
                least = Math.Min(least, Math.Sqrt(ball.Squares[k]) * cloud.Unit / radii[list.Order[ball.Indices[k]]]);
            }

            return least;
        }

        /// <summary>The Lebesgue constant of the fit at the present radius: by how much it magnifies errors.</summary>
        private double Lebesgue()
        {
            ball.Find(points, centre, radius);
            fit.Clear();
            foreach (int other in ball.Indices)
            {
                fit.AddRow(SetNeighbourRow(other));
            }

            pivot = fit.Factor().Value;
            double lebesgue = pivot >= Stencil.LeastPivot / 1000 ? 0 : double.PositiveInfinity;
            fit.Unknown(0) = 1;
            fit.Solve();
            foreach (int other in ball.Indices)
            {
                lebesgue += Math.Abs((SetNeighbourRow(other) * fit.Evaluate()).Value);
            }

            return lebesgue;
        }

        /// <summary>Makes a neighbour's row the present one, and returns its weight.</summary>
        private Scalar64 SetNeighbourRow(int other)
        {
            Vec3<Scalar64> offset = 1 / radius * (points.PointAt(other) - centre);
            fit.SetValueRow(offset);
            return Fit<Scalar64, HostScratch<Scalar64>>.Weight(offset.LengthSquared);
        }
    }
}
