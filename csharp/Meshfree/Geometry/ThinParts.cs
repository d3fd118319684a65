using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Finds the parts of a domain that have too few layers of points for a high order, such as fins and thin plates. A fit
/// of that order would be unstable there, and slow to find out so, since its radius would grow in vain. From each node
/// of the boundary, this class looks into the domain for the opposite face, and limits the order of the points between.
/// </summary>
internal sealed class ThinParts
{
    // A part is too thin for an order if its width, in spacings, is below this multiple of the order. It was chosen by
    // trial: a larger one lowers the order in more of the domain, and a smaller one risks an unstable system.
    private const double LeastWidthPerOrder = 1.3;

    // Two nodes are on the opposite faces of a part if the cosine between their normals is below this.
    private const double OppositeCosine = -0.8;

    // The points between two faces are those in the ball that touches both, widened by this many spacings so that the
    // balls of neighbouring nodes leave no point out.
    private const double Overlap = 0.6;

    // One thread's task has this many nodes. The number was chosen by trial, and affects only the speed.
    private const int NodesPerTask = 256;

    private readonly Domain domain;
    private readonly int order;

    // This stays empty if no part is too thin.
    private readonly byte[] highestOrders = [];

    /// <param name="workspace">The threads.</param>
    /// <param name="domain">The cloud with its boundary.</param>
    /// <param name="order">The order that has been asked for.</param>
    public ThinParts(Workspace workspace, Domain domain, int order)
    {
        this.domain = domain;
        this.order = order;
        (double Width, double Layers)[] parts = new (double, double)[order > 2 ? domain.Surface.Count : 0];
        workspace.Team.ForBlocks(parts.Length, NodesPerTask, (first, end) =>
        {
            BallList ball = new();
            SpacingProbe probe = domain.Stretches.NewProbe();
            for (int node = first; node < end; node++)
            {
                parts[node] = PartBehind(node, ball, probe);
            }
        });

        if (parts.Any(part => double.IsFinite(part.Width)))
        {
            highestOrders = new byte[domain.Cloud.Count];
            Array.Fill(highestOrders, (byte)order);
            LimitOrders(workspace, parts);
        }
    }

    /// <summary>The highest order, up to that asked for, for which a row's part is thick enough.</summary>
    public int HighestOrderAt(int row) => highestOrders.Length == 0 ? order : highestOrders[row];

    /// <summary>The spacing of the points along a node's normal.</summary>
    private double SpacingAcross(int node, SpacingProbe probe)
    {
        Surface surface = domain.Surface;
        Vec3<Scalar64> normal = surface.NormalAt(node);
        return !normal.IsZero() && domain.Stretches.MetricOf(surface.RowOf(node), probe) is Metric metric
            ? metric.LongSpacing / metric.Apply(normal).Length()
            : surface.Spacing(node);
    }

    /// <summary>The width of the part behind a node, also in spacings, or infinities if it is thick enough.</summary>
    private (double Width, double Layers) PartBehind(int node, BallList ball, SpacingProbe probe)
    {
        double spacing = SpacingAcross(node, probe);
        double leastLayers = LeastWidthPerOrder * order;
        if (FindOpposite(node, leastLayers * spacing, ball) is (int opposite, double width))
        {
            // The spacing may shrink from one face to the other, so the mean of the two counts.
            double layers = width / Math.Sqrt(spacing * SpacingAcross(opposite, probe));
            if (layers < leastLayers)
            {
                return (width, layers);
            }
        }

        return (double.PositiveInfinity, double.PositiveInfinity);
    }

    /// <summary>The nearest node of an opposite face behind a node, and its depth, if that is below a limit.</summary>
    private (int Node, double Depth)? FindOpposite(int node, double limit, BallList ball)
    {
        Surface surface = domain.Surface;
        Vec3<Scalar64> normal = surface.NormalAt(node);
        Vec3<Scalar64> place = surface.PointAt(node);
        (int Node, double Depth)? nearest = null;
        double reach = (limit / 2) + surface.Spacing(node);
        ball.Find(surface.Points, place - (limit / 2 * normal), normal.IsZero() ? 0 : reach);
        foreach (int other in ball.Indices)
        {
            // The depth is negative if the two faces have a gap between them, and not a part of the domain.
            Vec3<Scalar64> offset = place - surface.PointAt(other);
            double depth = normal.Dot(offset);
            bool isBehind = offset.PerpendicularTo(normal).Length() < Math.Max(depth / 2, surface.Spacing(other));
            bool isNearest = depth > 0 && depth < (nearest?.Depth ?? limit);
            if (isNearest && isBehind && normal.Dot(surface.NormalAt(other)) < OppositeCosine)
            {
                nearest = (other, depth);
            }
        }

        return nearest;
    }

    private void LimitOrders(Workspace workspace, (double Width, double Layers)[] parts)
    {
        Surface surface = domain.Surface;
        BallList ball = new();
        foreach ((int node, (double width, double layers)) in parts.Index())
        {
            if (!double.IsFinite(width))
            {
                continue;
            }

            int highest = layers >= LeastWidthPerOrder * 4 ? 4 : 2;
            Vec3<Scalar64> middle = surface.PointAt(node) - (width / 2 * surface.NormalAt(node));
            ball.Find(domain.List.Points, middle, (width / 2) + (Overlap * surface.Spacing(node)));
            foreach (int row in ball.Indices)
            {
                highestOrders[row] = (byte)Math.Min(highestOrders[row], highest);
            }

            // This lets the call be interrupted.
            workspace.Meter.Add(0);
        }
    }
}
