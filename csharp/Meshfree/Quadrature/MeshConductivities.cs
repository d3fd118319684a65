using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>Gives the k that finite elements use in each cell, so that fluxes see the same materials.</summary>
internal static unsafe class MeshConductivities
{
    /// <summary>Writes the mean of k in each of the caller's cells, and k at each corner of the facets.</summary>
    public static void Run(Workspace workspace, Problem problem, double* inCells, double* onFacets)
    {
        workspace.RequireCpu("integration");
        Require.That(problem.Mesh is not null, "simplex_count", "above zero", 0);
        MeshArrays given = problem.Mesh!;
        Domain domain = new(workspace, problem.Cloud, problem.NormalAt);
        SimplexMesh mesh = new(workspace, domain, given);
        CellConductivity conductivity = new(workspace.Arena, mesh);
        conductivity.Reload(problem, domain);
        for (long cell = 0; cell < given.CellCount; cell++)
        {
            inCells[cell] = conductivity.MeanIn(CellWith(mesh, new(given.Cells + (cell * mesh.Width), mesh.Width)));
        }

        for (long facet = 0; facet < given.FacetCount; facet++)
        {
            ReadOnlySpan<long> points = new(given.Facets + (facet * mesh.Dimensions), mesh.Dimensions);
            int cell = CellWith(mesh, points);
            for (int corner = 0; corner < points.Length; corner++)
            {
                onFacets[(facet * mesh.Dimensions) + corner] = conductivity.At(cell, mesh.RowOf(points[corner]));
            }
        }
    }

    private static int CellWith(SimplexMesh mesh, ReadOnlySpan<long> points)
    {
        foreach (int cell in mesh.CellsAround[mesh.RowOf(points[0])])
        {
            bool hasAll = true;
            foreach (long point in points)
            {
                hasAll &= mesh.CornersOf(cell).Contains(mesh.RowOf(point));
            }

            if (hasAll)
            {
                return cell;
            }
        }

        throw new ArgumentException("each facet of the mesh must be a face of one of its simplices");
    }
}
