using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// The visibility criterion (Belytschko, Lu and Gu, 1994), with the boundary as a disc about each node. A line of sight
/// is blocked unless each disc that it leaves by is matched by one of a like direction that it enters by, as along a
/// gently hollow wall.
/// </summary>
internal sealed class Walls
{
    private readonly Surface surface;
    private readonly HostPoints points;
    private readonly ArenaArray<Disc> discs;

    public Walls(Workspace workspace, HostPoints points, Surface surface)
    {
        (this.surface, this.points, discs) = (surface, points, workspace.Arena.AllocArray<Disc>(surface.Count));
        (Vec3<Scalar64> low, Vec3<Scalar64> high) = CellList.Bounds(points.Count, points.PointAt);
        Vec3<Scalar64> middle = 0.5 * (low + high), half = 0.5 * (high - low);
        workspace.Team.ForBlocks(surface.Count, 256, (first, end) =>
        {
            for (int node = first; node < end; node++)
            {
                Disc disc = Disc.About(surface, node);

                // Nothing lies behind a wall of the bounding box.
                double height = disc.Normal.Dot(disc.Centre - middle), most = Vec3<Scalar64>.Abs(disc.Normal).Dot(half);
                bool isOutermost = (disc.IsSheet ? Math.Abs(height) : height) > most - (0.1 * Disc.Inset * disc.Radius);
                discs[node] = isOutermost ? disc with { Radius = 0 } : disc;
            }
        });
        foreach (Disc disc in discs.Span)
        {
            AnyExposed |= disc.Radius > 0;
        }
    }

    /// <summary>Whether any wall may hide a point. Setting it to false takes the walls away.</summary>
    public bool AnyExposed { get; set; }

    /// <summary>From where one of the points looks.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<Scalar64> EyeOf(int row) => surface.NodeOf(row) is >= 0 and var node ? discs[node].Eye
        : points.PointAt(row);

    /// <summary>
    /// The nearest of some rows' walls, or −1, and the place itself, or if that is outside the wall one just inside.
    /// </summary>
    public (Vec3<Scalar64> Eye, int Row) EyeAt(Vec3<Scalar64> place, ReadOnlySpan<int> rows)
    {
        (Vec3<Scalar64> eye, int nearest, double least) = (place, -1, double.MaxValue);
        foreach (int row in rows)
        {
            if (surface.NodeOf(row) is >= 0 and var node && discs[node] is var disc &&
                (!disc.IsSheet || disc.Holds(place)))
            {
                Vec3<Scalar64> d = place - disc.Centre;
                double height = disc.Normal.Dot(d), depth = disc.Normal.Dot(place - disc.Eye);
                double aside = Math.Max((d - (height * disc.Normal)).Length() - (0.75 * disc.Radius), 0);

                // Of a crack's two faces, the one that the place is inside of.
                double distance = double.Hypot(depth, aside);
                if (distance < least)
                {
                    (least, nearest) = (distance, row);
                    eye = depth <= 0 || disc.IsSheet ? place : aside > 0 ? disc.Eye : place - (depth * disc.Normal);
                }
            }
        }

        return (eye, nearest);
    }

    /// <summary>
    /// Drops the hidden points of a ball whose eye is at a row's wall, or with −1 at none. Only the walls next to the
    /// centre, and those no farther than a point, count against it, so that the verdict does not depend on the ball's
    /// radius.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void Hide(BallList ball, Vec3<Scalar64> eye, int own, bool heedsSheets, List<(int Node, double Square)> near)
    {
        near.Clear();
        if (own >= 0 && surface.NodeOf(own) is >= 0 and int self)
        {
            if (heedsSheets && discs[self] is { IsSheet: true, Radius: > 0 })
            {
                HideOtherLip(ball, discs[self]);
            }

            Gather(self, 0, ball, eye, near);
            foreach (int node in surface.Near(self, 3 * surface.Dimensions))
            {
                Gather(node, 0, ball, eye, near);
            }
        }

        for (int k = 0; k < ball.Count; k++)
        {
            if (surface.NodeOf(ball.Indices[k]) is >= 0 and int node)
            {
                Gather(node, ball.Squares[k], ball, eye, near);
            }
        }

        if (!heedsSheets)
        {
            DropSheets(near);
        }

        for (int k = 0; k < ball.Count && near.Count > 0; k++)
        {
            (Vec3<Scalar64> seen, double square) = (EyeOf(ball.Indices[k]), ball.Squares[k]);
            foreach ((int node, double from) in near)
            {
                if (from <= square && discs[node].Crossing(eye, seen) is not 0 and int way &&
                    (discs[node].IsSheet ||
                        !(IsOwn(node, way < 0 ? own : ball.Indices[k]) || IsMatched(node, way, seen, square))))
                {
                    ball.Squares[k] = double.PositiveInfinity;
                    break;
                }
            }
        }

        if (near.Count > 0)
        {
            ball.Compact();
        }

        // The discs of a hollow wall stand a little proud of its nodes.
        bool IsOwn(int node, int row) =>
            row >= 0 && surface.NodeOf(row) is >= 0 and int end && discs[node].Normal.Dot(surface.NormalAt(end)) > 0.5;

        bool IsMatched(int node, int way, Vec3<Scalar64> seen, double square)
        {
            foreach ((int other, double from) in near)
            {
                if (from <= square && discs[other].Normal.Dot(discs[node].Normal) > 0.5 &&
                    discs[other].Crossing(eye, seen) == -way)
                {
                    return true;
                }
            }

            return false;
        }
    }

    private void DropSheets(List<(int Node, double)> near) => near.RemoveAll(each => discs[each.Node].IsSheet);

    /// <summary>No wall stands between two sheets that face each other, but a gap has no points within it.</summary>
    private void HideOtherLip(BallList ball, in Disc own)
    {
        (double above, double below) = (double.MaxValue, double.MinValue);
        foreach (int row in ball.Indices)
        {
            double height = surface.NodeOf(row) < 0 ? own.Normal.Dot(points.PointAt(row) - own.Centre) : 0;
            above = height > 0 ? Math.Min(above, height) : above;
            below = height < 0 ? Math.Max(below, height) : below;
        }

        for (int k = 0; k < ball.Count; k++)
        {
            double height = surface.NodeOf(ball.Indices[k]) is >= 0 and int node ? own.GapTo(discs[node]) : 0;
            if (height > 0 ? height < above && below > double.MinValue
                : height < 0 && height > below && above < double.MaxValue)
            {
                ball.Squares[k] = double.PositiveInfinity;
            }
        }

        ball.Compact();
    }

    /// <summary>Lists a wall if the eye or any of the ball is beyond its plane.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Gather(int node, double square, BallList ball, Vec3<Scalar64> eye, List<(int, double)> near)
    {
        if (discs[node].Radius == 0)
        {
            return;
        }

        (Vec3<Scalar64> normal, Vec3<Scalar64> centre) = (discs[node].Normal, discs[node].Centre);
        double highest = normal.Dot(eye - centre);
        foreach (int other in ball.Indices)
        {
            highest = double.MaxNative(highest, normal.Dot(EyeOf(other) - centre));
        }

        if (highest > 0)
        {
            near.Add((node, square));
        }
    }
}
