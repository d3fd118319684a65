using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Lists the points that are within a radius of a centre, and that no wall hides from it. It searches the cell list,
/// and lets <see cref="Visibility"/> remove the hidden points. Each thread has its own, and moves it from one centre to
/// the next.
/// </summary>
/// <param name="points">The sorted points.</param>
/// <param name="walls">The boundary's walls. If this is null, nothing is hidden.</param>
internal sealed class Neighbourhood(HostPoints points, Walls? walls = null)
{
    private const int NoRow = -1;

    private readonly BallList ball = new();
    private readonly Visibility? visibility = walls is null ? null : new(points, walls);

    // The lines of sight start at the viewpoint. The first row is the one at or nearest to the centre, whose wall the
    // viewpoint may lie on, and the second is left out of the list.
    private Vec3<Scalar64> viewpoint;
    private int ownRow, leftOutRow;

    public Vec3<Scalar64> Centre { get; private set; }

    /// <summary>Whether the walls count that were only guessed from Dirichlet points without normals.</summary>
    public bool HeedsSheets { get; set; } = true;

    public int Count => ball.Count;

    /// <summary>The rows of the points found, in rising order.</summary>
    public Span<int> Indices => ball.Indices;

    /// <summary>The squares of their distances from the centre.</summary>
    public Span<double> Squares => ball.Squares;

    /// <summary>Moves the centre to one of the points, which by default is not listed as its own neighbour.</summary>
    public void MoveTo(int row, bool leavesOut = true)
    {
        Centre = points.PointAt(row);
        viewpoint = walls?.ViewpointOf(row) ?? default;
        ownRow = row;
        leftOutRow = leavesOut ? row : NoRow;
    }

    /// <summary>Moves the centre anywhere. The walls within the reach tell on which side of a gap that is.</summary>
    public void MoveTo(Vec3<Scalar64> centre, double reach)
    {
        Centre = centre;
        viewpoint = centre;
        ownRow = NoRow;
        leftOutRow = NoRow;
        if (walls is { CanHidePoints: true })
        {
            ball.Find(points, centre, reach);
            (viewpoint, ownRow) = walls.ViewpointAt(centre, ball.Indices);
        }
    }

    public void Find(double radius)
    {
        ball.Find(points, Centre, radius, leftOutRow);
        if (walls is { CanHidePoints: true })
        {
            visibility!.RemoveHidden(ball, viewpoint, ownRow, HeedsSheets);
        }
    }

    /// <summary>Changes the radius from the one last searched. A smaller radius needs no new search.</summary>
    public void Resize(double searched, double radius)
    {
        if (radius <= searched)
        {
            ball.Narrow(radius);
        }
        else
        {
            Find(radius);
        }
    }

    public void Clear() => ball.Clear();
}
