using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Sorts a cloud into a cell list and builds its boundary, so that each point's visible neighbours can be found. One
/// point has up to three numbers. As a <em>point</em> it has the caller's number. Its <em>row</em> is its place in the
/// sorted order, which is also its row of the matrix. On the boundary it is a <em>node</em> of the surface as well.
/// </summary>
internal sealed class Domain
{
    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="cloud">The points.</param>
    /// <param name="normalOf">Gives a point's unit normal, or zero if that is unknown, or null in the interior.</param>
    public Domain(Workspace workspace, Cloud cloud, Func<int, Vec3<Scalar64>?> normalOf)
    {
        Cloud = cloud;
        List = cloud.Sort(workspace);
        Surface = new(workspace, List, cloud.Dimensions, normalOf);
        Walls = new(workspace, List.Points, Surface);
        Stretches = new(List.Points, Surface);
    }

    public Cloud Cloud { get; }

    public CellList List { get; }

    public Surface Surface { get; }

    public Walls Walls { get; }

    public Stretches Stretches { get; }

    /// <summary>The caller's number of a row's point.</summary>
    public unsafe int PointOf(int row) => List.Order[row];

    /// <summary>The caller's number of a boundary node's point.</summary>
    public int PointOfNode(int node) => PointOf(Surface.RowOf(node));

    public Neighbourhood NewNeighbourhood(bool[]? isShunned = null) =>
        new(List.Points, Walls, Stretches) { IsShunned = isShunned };
}
