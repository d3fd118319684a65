using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Divides the rows that have stencils into small, compact groups. Some rows are chosen as centres, so that their
/// stencils together hold all rows. Each row then joins the nearest of the centres whose stencils hold it.
/// </summary>
internal sealed unsafe class RowGroups
{
    private const int NoCentre = -1;

    private readonly Assembly assembly;
    private readonly HostPoints points;
    private readonly int[] centreOf;

    [MethodImpl(AggressiveOptimization)]
    public RowGroups(Assembly assembly)
    {
        this.assembly = assembly;
        points = assembly.Domain.List.Points;
        centreOf = new int[assembly.Count];
        Array.Fill(centreOf, NoCentre);
        double[] nearestSquares = new double[assembly.Count];
        Array.Fill(nearestSquares, double.PositiveInfinity);
        for (int row = 0; row < assembly.Count; row++)
        {
            if (centreOf[row] != NoCentre || assembly.IsDirichlet(row))
            {
                continue;
            }

            Centres.Add(row);
            Frame frame = FrameOf(row);
            foreach (int other in StencilOf(row))
            {
                double square = PlaceOf(other, frame).LengthSquared.Value;
                if (square < nearestSquares[other] && !assembly.IsDirichlet(other))
                {
                    nearestSquares[other] = square;
                    centreOf[other] = row;
                }
            }
        }
    }

    public List<int> Centres { get; } = [];

    public bool IsMember(int row, int centre) => centreOf[row] == centre;

    /// <summary>The rows in a stencil, with its own.</summary>
    [MethodImpl(AggressiveInlining)]
    public ReadOnlySpan<int> StencilOf(int row) =>
        new(assembly.Stencils.Columns + assembly.Stencils.Offsets[row], assembly.RowInfos[row].Length);

    /// <summary>The highest order of a group's stencils.</summary>
    [MethodImpl(AggressiveOptimization)]
    public int OrderOf(int centre)
    {
        int order = 0;
        foreach (int row in StencilOf(centre))
        {
            order = IsMember(row, centre) ? Math.Max(order, assembly.RowInfos[row].Order) : order;
        }

        return order;
    }

    public Frame FrameOf(int centre) =>
        new(points.PointAt(centre), 1 / assembly.RowInfos[centre].Radius, assembly.MetricAt(centre));

    [MethodImpl(AggressiveInlining)]
    public Vec3<Scalar64> PlaceOf(int row, in Frame frame)
    {
        Vec3<Scalar64> offset = points.PointAt(row) - frame.Origin;
        return frame.PerRadius * (frame.Metric is null ? offset : frame.Metric.Apply(offset));
    }

    /// <summary>The coordinates in which a centre's stencil is the ball of radius 1 about the origin.</summary>
    public readonly record struct Frame(Vec3<Scalar64> Origin, double PerRadius, Metric? Metric)
    {
        /// <summary>The unit of length for derivatives. In a metric it is the radius along the thin axis.</summary>
        public double Unit => 1 / PerRadius / (Metric?.Stretch ?? 1);

        public Vec3<Scalar64> SharesOfLaplacian => Metric?.SharesOfLaplacian ?? new(1, 1, 1);

        public Vec3<Scalar64> Direction(Vec3<Scalar64> normal) => Metric?.Direction(normal) ?? normal;
    }
}
