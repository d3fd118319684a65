using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Removes from a list of neighbours those that a wall hides, by the visibility criterion (Belytschko, Lu and Gu,
/// 1994). It collects the discs that may be in the way, and tests the line of sight to each neighbour against them. A
/// line that leaves the domain through one disc is blocked, unless it enters again through a disc that faces much the
/// same way, as a line along a gently concave wall does. Each thread needs its own instance.
/// </summary>
internal sealed class Visibility(HostPoints points, Walls walls)
{
    // Two discs are parts of one wall if the cosine between their normals is above this, which is 60°. It was chosen
    // by trial, to pass lines along a coarsely sampled hole but not those across a gap.
    private const double SameWallCosine = 0.5;

    // So many nodes per dimension around the centre's own node count against every neighbour. The number was chosen by
    // trial, to cover the discs that overlap the centre's own.
    private const int AdjacentPerDimension = 3;

    // BallList.Compact drops the entries whose squared distance has been set to this.
    private const double Hidden = double.PositiveInfinity;

    private readonly Surface surface = walls.Surface;

    // Each of these discs counts only against the points whose squared distance is at least its own. So whether a
    // point is hidden does not depend on the radius of the ball in which it was found.
    private readonly List<(int Node, double Square)> obstacles = [];

    /// <summary>Removes the hidden points of a ball.</summary>
    /// <param name="ball">The points around a centre.</param>
    /// <param name="viewpoint">The centre's viewpoint.</param>
    /// <param name="ownRow">The row of the point or the wall at the centre, or −1 if there is none.</param>
    /// <param name="heedsSheets">Whether the discs of nodes without a given normal count too.</param>
    [MethodImpl(AggressiveOptimization)]
    public void RemoveHidden(BallList ball, Vec3<Scalar64> viewpoint, int ownRow, bool heedsSheets)
    {
        int ownNode = ownRow >= 0 ? surface.NodeOf(ownRow) : -1;
        if (heedsSheets && ownNode >= 0 && walls.DiscOf(ownNode) is { IsSheet: true, Radius: > 0 })
        {
            RemoveFacingSheet(ball, walls.DiscOf(ownNode));
        }

        CollectObstacles(ball, viewpoint, ownNode);
        if (!heedsSheets)
        {
            obstacles.RemoveAll(obstacle => walls.DiscOf(obstacle.Node).IsSheet);
        }

        if (obstacles.Count == 0)
        {
            return;
        }

        for (int k = 0; k < ball.Count; k++)
        {
            if (IsHidden(viewpoint, ownNode, ball.Indices[k], ball.Squares[k]))
            {
                ball.Squares[k] = Hidden;
            }
        }

        ball.Compact();
    }

    [MethodImpl(AggressiveOptimization)]
    private void CollectObstacles(BallList ball, Vec3<Scalar64> viewpoint, int ownNode)
    {
        obstacles.Clear();
        if (ownNode >= 0)
        {
            AddIfInTheWay(ownNode, 0, ball, viewpoint);
            foreach (int node in surface.Near(ownNode, AdjacentPerDimension * surface.Dimensions))
            {
                AddIfInTheWay(node, 0, ball, viewpoint);
            }
        }

        for (int k = 0; k < ball.Count; k++)
        {
            int node = surface.NodeOf(ball.Indices[k]);
            if (node >= 0)
            {
                AddIfInTheWay(node, ball.Squares[k], ball, viewpoint);
            }
        }
    }

    /// <summary>Lists a node's disc if the viewpoint or any point of the ball is beyond the disc's plane.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void AddIfInTheWay(int node, double square, BallList ball, Vec3<Scalar64> viewpoint)
    {
        ref readonly Disc disc = ref walls.DiscOf(node);
        if (disc.Radius == 0)
        {
            return;
        }

        Vec3<Scalar64> normal = disc.Normal;
        Vec3<Scalar64> centre = disc.Centre;
        double highest = normal.Dot(viewpoint - centre);
        foreach (int row in ball.Indices)
        {
            highest = double.MaxNative(highest, normal.Dot(walls.ViewpointOf(row) - centre));
        }

        if (highest > 0)
        {
            obstacles.Add((node, square));
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private bool IsHidden(Vec3<Scalar64> viewpoint, int ownNode, int row, double square)
    {
        Vec3<Scalar64> target = walls.ViewpointOf(row);
        foreach ((int node, double squareOfNode) in obstacles)
        {
            int crossing = squareOfNode <= square ? walls.DiscOf(node).Crossing(viewpoint, target) : 0;
            if (crossing == 0)
            {
                continue;
            }

            ref readonly Disc disc = ref walls.DiscOf(node);
            if (disc.IsSheet)
            {
                return true;
            }

            // The discs of a concave wall jut a little into the domain, so a line may start or end behind one of them.
            int nodeBehind = crossing < 0 ? ownNode : surface.NodeOf(row);
            bool endsOnThisWall = nodeBehind >= 0 && disc.Normal.Dot(surface.NormalAt(nodeBehind)) > SameWallCosine;
            if (!endsOnThisWall && !CrossesBack(disc, crossing, viewpoint, target, square))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether a line that crosses a disc also crosses another of that wall in the opposite sense.</summary>
    private bool CrossesBack(in Disc disc, int crossing, Vec3<Scalar64> viewpoint, Vec3<Scalar64> target, double square)
    {
        foreach ((int node, double squareOfNode) in obstacles)
        {
            if (squareOfNode <= square && walls.DiscOf(node).Normal.Dot(disc.Normal) > SameWallCosine &&
                walls.DiscOf(node).Crossing(viewpoint, target) == -crossing)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>
    /// Removes the nodes of a sheet that faces the centre's own sheet across a gap. No disc stands between the two, so
    /// a gap is recognised by having no interior point within it, while there are some on the own sheet's other side.
    /// </summary>
    private void RemoveFacingSheet(BallList ball, in Disc own)
    {
        (double above, double below) = HeightsOfNearestInterior(ball, own);
        for (int k = 0; k < ball.Count; k++)
        {
            int node = surface.NodeOf(ball.Indices[k]);
            double gap = node >= 0 ? own.GapTo(walls.DiscOf(node)) : 0;
            bool isAcrossGapAbove = gap > 0 && gap < above && double.IsFinite(below);
            bool isAcrossGapBelow = gap < 0 && gap > below && double.IsFinite(above);
            if (isAcrossGapAbove || isAcrossGapBelow)
            {
                ball.Squares[k] = Hidden;
            }
        }

        ball.Compact();
    }

    /// <summary>The heights of the interior points next above and below a disc, or else infinities.</summary>
    private (double Above, double Below) HeightsOfNearestInterior(BallList ball, in Disc disc)
    {
        double above = double.PositiveInfinity;
        double below = double.NegativeInfinity;
        foreach (int row in ball.Indices)
        {
            double height = surface.NodeOf(row) < 0 ? disc.Normal.Dot(points.PointAt(row) - disc.Centre) : 0;
            if (height > 0)
            {
                above = Math.Min(above, height);
            }
            else if (height < 0)
            {
                below = Math.Max(below, height);
            }
        }

        return (above, below);
    }
}
