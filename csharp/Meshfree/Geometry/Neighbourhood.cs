using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Lists the points that are within a radius of a centre, and that no wall hides from it. It searches the cell list,
/// and lets <see cref="Visibility"/> remove the hidden points. Each thread has its own, and moves it from one centre to
/// the next. Where the cloud is stretched, distances are those of the centre's <see cref="Meshfree.Metric"/>.
/// </summary>
/// <param name="points">The sorted points.</param>
/// <param name="walls">The boundary's walls. If this is null, nothing is hidden.</param>
/// <param name="stretches">The cloud's metrics. If this is null, all distances are the ordinary ones.</param>
internal sealed class Neighbourhood(HostPoints points, Walls? walls = null, Stretches? stretches = null)
{
    private const int NoRow = -1;

    // The box about a stretched ball is widened by this factor, so that rounding drops no point on its rim.
    private const double BoxMargin = 1.001;

    private readonly BallList ball = new();
    private readonly Visibility? visibility = walls is null ? null : new(points, walls);
    private readonly SpacingProbe? probe = stretches?.NewProbe();

    // The lines of sight start at the viewpoint. The first row is the one at or nearest to the centre, whose wall the
    // viewpoint may lie on, and the second is left out of the list.
    private Vec3<Scalar64> viewpoint;
    private int ownRow, leftOutRow;

    public Vec3<Scalar64> Centre { get; private set; }

    /// <summary>The metric at the centre, or null for the ordinary one. Each move sets it anew.</summary>
    public Metric? Metric { get; set; }

    /// <summary>Whether the walls count that were only guessed from Dirichlet points without normals.</summary>
    public bool HeedsSheets { get; set; } = true;

    /// <summary>Marks the rows that are never listed, if there are any.</summary>
    public bool[]? IsShunned { get; init; }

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
        AdoptMetricOf(row);
    }

    /// <summary>Moves the centre anywhere. The walls within the reach tell on which side of a gap that is.</summary>
    public void MoveTo(Vec3<Scalar64> centre, double reach)
    {
        Centre = centre;
        viewpoint = centre;
        ownRow = NoRow;
        leftOutRow = NoRow;
        Metric = null;
        if (walls is { CanHidePoints: true })
        {
            ball.Find(points, centre, reach);
            (viewpoint, ownRow) = walls.ViewpointAt(centre, ball.Indices);
        }
    }

    /// <summary>Takes the metric of a point at or near the centre.</summary>
    public void AdoptMetricOf(int row) => Metric = stretches?.MetricOf(row, probe!);

    /// <summary>The nearest of the points found, of which there must be some.</summary>
    public int NearestRow()
    {
        int nearest = 0;
        for (int k = 1; k < Count; k++)
        {
            nearest = Squares[k] < Squares[nearest] ? k : nearest;
        }

        return Indices[nearest];
    }

    /// <summary>The offset of a point from the centre, in the metric.</summary>
    public Vec3<Scalar64> OffsetOf(int row) =>
        Metric?.Apply(points.PointAt(row) - Centre) ?? points.PointAt(row) - Centre;

    public void Find(double radius)
    {
        if (Metric is null)
        {
            ball.Find(points, Centre, radius, leftOutRow);
        }
        else
        {
            FindInMetric(Metric, radius);
        }

        if (walls is { CanHidePoints: true })
        {
            visibility!.RemoveHidden(ball, viewpoint, ownRow, HeedsSheets);
        }

        if (IsShunned is not null)
        {
            RemoveShunned(IsShunned);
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

    private void RemoveShunned(bool[] isShunned)
    {
        for (int k = 0; k < ball.Count; k++)
        {
            if (isShunned[ball.Indices[k]])
            {
                ball.Squares[k] = double.PositiveInfinity;
            }
        }

        ball.Compact();
    }

    [MethodImpl(AggressiveOptimization)]
    private void FindInMetric(Metric metric, double radius)
    {
        // A metric only magnifies, so its ball lies within the ordinary one.
        Vec3<Scalar64> reach = BoxMargin * radius * metric.Extents();
        ball.Find(points, new CellCursor(points.Grid, Centre - reach, Centre + reach), Centre, radius, leftOutRow);
        for (int k = 0; k < ball.Count; k++)
        {
            ball.Squares[k] = metric.SquareOf(metric.Apply(points.PointAt(ball.Indices[k]) - Centre));
        }

        ball.Narrow(radius);
    }
}
