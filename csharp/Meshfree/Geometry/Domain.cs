using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>A sorted cloud with its boundary. A point's place in the sorted order is its row.</summary>
internal sealed class Domain
{
    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="cloud">The points.</param>
    /// <param name="normalOf">As for <see cref="Meshfree.Surface"/>.</param>
    public Domain(Workspace workspace, Cloud cloud, Func<int, Vec3<Scalar64>?> normalOf)
    {
        (Cloud, List) = (cloud, cloud.Sort(workspace));
        Surface = new(workspace, List, cloud.Dimensions, normalOf);
        Walls = new(workspace, List.Points, Surface);
    }

    public Cloud Cloud { get; }

    public CellList List { get; }

    public Surface Surface { get; }

    public Walls Walls { get; }

    /// <summary>The caller's number of a row's point.</summary>
    public unsafe int PointOf(int row) => List.Order[row];

    public Neighbourhood NewNeighbourhood() => new(List.Points, Walls);
}
