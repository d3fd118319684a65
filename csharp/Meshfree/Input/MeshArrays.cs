using Motes.Compute;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// The caller's mesh of a cloud, by the caller's numbers of points, and what else finite elements need to know of the
/// problem. The comments on motes_poisson in motes.h describe each array.
/// </summary>
internal sealed unsafe class MeshArrays
{
    public required int CellCount { get; init; }

    public required long* Cells { get; init; }

    /// <summary>This may be null, if all cells are of one material.</summary>
    public required long* Materials { get; init; }

    public required int FacetCount { get; init; }

    public required long* Facets { get; init; }

    public required long* Patches { get; init; }

    /// <summary>This may be null, if no patch is known to include its rim.</summary>
    public required long* HasRim { get; init; }

    /// <summary>Throws unless every index is that of a point.</summary>
    public void Check(Cloud cloud)
    {
        CheckIndices(Cells, CellCount * (cloud.Dimensions + 1L), cloud.Count, "simplices");
        CheckIndices(Facets, FacetCount * (long)cloud.Dimensions, cloud.Count, "facets");
    }

    private static void CheckIndices(long* indices, long length, int points, string name)
    {
        Require.That(length <= int.MaxValue, $"the length of the mesh's {name}", $"at most {int.MaxValue}", length);
        int wrong = new Span<long>(indices, (int)length).IndexOfAnyExceptInRange(0, points - 1L);
        if (wrong >= 0)
        {
            Require.That(false, $"a point of the mesh's {name}", $"from 0 to {points - 1}", indices[wrong]);
        }
    }
}
