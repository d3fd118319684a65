using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Represents the boundary as one <see cref="Disc"/> around each node, so that <see cref="Visibility"/> can keep a fit
/// from reaching across a gap or a crack. It also gives each place its viewpoint, at which its lines of sight start. A
/// place on a wall gets a viewpoint just inside the domain, so that rounding cannot put it on the wrong side.
/// </summary>
internal sealed class Walls
{
    // One thread's task has this many nodes. The number was chosen by trial, and affects only the speed.
    private const int NodesPerTask = 256;

    // A disc lies in a face of the bounding box if it is within this share of its radius. That is a tenth of a
    // viewpoint's inset, so no viewpoint can be behind such a disc.
    private const double OnBoundingBox = 0.1 * Disc.Inset;

    // A place is over a disc if it is within this share of the radius from the disc's axis. Discs overlap, so the
    // share, which was chosen by trial, is below 1 to prefer the nearer of two.
    private const double OverDisc = 0.75;

    private readonly HostPoints points;
    private readonly ArenaArray<Disc> discs;

    public Walls(Workspace workspace, HostPoints points, Surface surface)
    {
        Surface = surface;
        this.points = points;
        discs = workspace.Arena.AllocArray<Disc>(surface.Count);
        (Vec3<Scalar64> low, Vec3<Scalar64> high) = CellList.Bounds(points.Count, points.PointAt);
        workspace.Team.ForBlocks(surface.Count, NodesPerTask, (first, end) =>
        {
            for (int node = first; node < end; node++)
            {
                // Nothing lies behind a face of the bounding box, so a disc there need never be tested.
                Disc disc = DiscBuilder.Build(surface, node);
                discs[node] = IsOnBoundingBox(disc, low, high) ? disc with { Radius = 0 } : disc;
            }
        });
        foreach (Disc disc in discs.Span)
        {
            CanHidePoints |= disc.Radius > 0;
        }
    }

    public Surface Surface { get; }

    /// <summary>Whether any wall may hide a point. Setting this to false takes the walls away.</summary>
    public bool CanHidePoints { get; set; }

    [MethodImpl(AggressiveInlining)]
    public ref readonly Disc DiscOf(int node) => ref discs[node];

    /// <summary>The viewpoint of one of the cloud's points.</summary>
    [MethodImpl(AggressiveInlining)]
    public Vec3<Scalar64> ViewpointOf(int row)
    {
        int node = Surface.NodeOf(row);
        return node >= 0 ? discs[node].Viewpoint : points.PointAt(row);
    }

    /// <summary>
    /// Finds the wall nearest to any place, among those of the given rows. Returns the place's viewpoint and that
    /// wall's row, or −1 if there is none. The viewpoint is the place itself, unless the place is outside the wall.
    /// </summary>
    public (Vec3<Scalar64> Viewpoint, int Row) ViewpointAt(Vec3<Scalar64> place, ReadOnlySpan<int> rows)
    {
        Vec3<Scalar64> viewpoint = place;
        int nearestRow = -1;
        double leastDistance = double.MaxValue;
        foreach (int row in rows)
        {
            int node = Surface.NodeOf(row);
            if (node < 0 || (discs[node].IsSheet && !discs[node].Contains(place)))
            {
                continue;
            }

            (Vec3<Scalar64> candidate, double distance) = MoveInside(discs[node], place);
            if (distance < leastDistance)
            {
                viewpoint = candidate;
                nearestRow = row;
                leastDistance = distance;
            }
        }

        return (viewpoint, nearestRow);
    }

    private static bool IsOnBoundingBox(in Disc disc, Vec3<Scalar64> low, Vec3<Scalar64> high)
    {
        double height = disc.Normal.Dot(disc.Centre - (0.5 * (low + high)));
        double heightOfBox = Vec3<Scalar64>.Abs(disc.Normal).Dot(0.5 * (high - low));
        return (disc.IsSheet ? Math.Abs(height) : height) > heightOfBox - (OnBoundingBox * disc.Radius);
    }

    /// <summary>Returns the viewpoint that a disc would give to a place, and the place's distance from it.</summary>
    private static (Vec3<Scalar64> Viewpoint, double Distance) MoveInside(in Disc disc, Vec3<Scalar64> place)
    {
        // The height is measured from the disc's viewpoint. So of a crack's two faces, which may coincide, the nearer
        // is the one that the place is inside of.
        double height = disc.Normal.Dot(place - disc.Viewpoint);
        double fromAxis = (place - disc.Centre).PerpendicularTo(disc.Normal).Length();
        double aside = Math.Max(fromAxis - (OverDisc * disc.Radius), 0);
        double distance = double.Hypot(height, aside);
        if (height <= 0 || disc.IsSheet)
        {
            return (place, distance);
        }

        return (aside > 0 ? disc.Viewpoint : place - (height * disc.Normal), distance);
    }
}
