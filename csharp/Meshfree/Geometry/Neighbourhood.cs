using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>One thread's list of the points that are near a centre, and that no wall hides from it.</summary>
/// <param name="points">Sorted.</param>
/// <param name="walls">Null hides nothing.</param>
internal sealed class Neighbourhood(HostPoints points, Walls? walls = null)
{
    private readonly BallList ball = new();
    private readonly List<(int, double)> nearWalls = [];
    private Vec3<Scalar64> eye;
    private int own, leftOut;

    public Vec3<Scalar64> Centre { get; private set; }

    /// <summary>Whether walls count that were only guessed from bare Dirichlet points.</summary>
    public bool HeedsSheets { get; set; } = true;

    public int Count => ball.Count;

    public Span<int> Indices => ball.Indices;

    public Span<double> Squares => ball.Squares;

    /// <summary>Centres it on one of the points.</summary>
    public void MoveTo(int row, bool leavesOut = true) =>
        (Centre, eye, own, leftOut) = (points.PointAt(row), walls?.EyeOf(row) ?? default, row, leavesOut ? row : -1);

    /// <summary>Centres it anywhere. The walls within the reach tell on which side of a gap that is.</summary>
    public void MoveTo(Vec3<Scalar64> centre, double reach)
    {
        (Centre, eye, own, leftOut) = (centre, centre, -1, -1);
        if (walls is { AnyExposed: true })
        {
            ball.Find(points, centre, reach);
            (eye, own) = walls.EyeAt(centre, ball.Indices);
        }
    }

    public void Find(double radius)
    {
        ball.Find(points, Centre, radius, leftOut);
        if (walls is { AnyExposed: true })
        {
            walls.Hide(ball, eye, own, HeedsSheets, nearWalls);
        }
    }

    /// <summary>Finds the points within a radius, given those within the one searched.</summary>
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
