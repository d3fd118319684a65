using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Builds a problem's rows from linear finite elements with lumped masses. A row balances the heat of the volume around
/// its point, and what one row gives to another that one receives, so heat is conserved on any mesh.
/// </summary>
/// <remarks>
/// With the stiffness Kᵢⱼ = ∫ k·∇λᵢ·∇λⱼ, the point's volume m, and its share s of the boundary weighted by k, the
/// balance is −Σ Kᵢⱼ(u − uⱼ) = −m·k·Δu + s·∂u/∂n. Divided by Kᵢᵢ, this has the form of a stencil. The weights hold k
/// already. The point's condition is overwritten with the mean of its facets' conditions.
/// </remarks>
internal sealed unsafe class ElementRows
{
    private readonly Workspace workspace;
    private readonly Problem problem;
    private readonly Domain domain;
    private readonly ArenaArray<RowInfo> infos;
    private readonly ArenaArray<double> diagonals;

    /// <summary>Builds the rows, and overwrites the record of each.</summary>
    public ElementRows(
        Workspace workspace, Problem problem, Domain domain, MeshBoundary boundary, FacetPatches patches,
        ArenaArray<RowInfo> infos)
    {
        this.workspace = workspace;
        this.problem = problem;
        this.domain = domain;
        this.infos = infos;
        Boundary = boundary;
        Patches = patches;
        Fluxes = new(boundary, patches, problem.Conditions);
        Conductivity = new(workspace.Arena, Mesh);
        diagonals = workspace.Arena.AllocArray<double>(Mesh.RowCount);
        Stencils = LayOutRows();
        Reload();
    }

    public SimplexMesh Mesh => Boundary.Mesh;

    public MeshBoundary Boundary { get; }

    public FacetPatches Patches { get; }

    public FacetFluxes Fluxes { get; }

    public CellConductivity Conductivity { get; }

    /// <inheritdoc cref="Assembly.Stencils"/>
    public Csr Stencils { get; }

    /// <summary>
    /// The radius that a stencil of the problem's order would have, where the points have this spacing.
    /// </summary>
    public static double RadiusFor(Problem problem, double spacing)
    {
        int dimensions = problem.Cloud.Dimensions;
        double rank = StencilRules.Of(dimensions, problem.Order).Rank;
        double reach = dimensions == 2 ? Math.Sqrt(rank / Math.PI) : Math.Cbrt(0.75 * rank / Math.PI);
        return FirstBall.RadiusFactor * reach * spacing;
    }

    /// <summary>The stiffness Kᵢᵢ by which a row's balance of heat has been divided.</summary>
    public double DiagonalAt(int row) => diagonals[row];

    /// <summary>A corner's share of a facet's area, times k. It turns ∂u/∂n into the heat that enters there.</summary>
    public double WeightOf(int facet, int row) =>
        Conductivity.At(Boundary.CellOf(facet), row) * Boundary.AreaOf(facet) / Boundary.Width;

    /// <summary>
    /// Brings the rows and the points' conditions up to date with the problem's k and its conditions.
    /// </summary>
    public void Reload()
    {
        if (Conductivity.Reload(problem, domain))
        {
            workspace.Team.ForBlocks(Mesh.RowCount, SimplexMesh.ItemsPerTask, WriteWeights);
        }

        Fluxes.Reload();
        for (int row = 0; row < Mesh.RowCount; row++)
        {
            if (Boundary.Contains(row) && problem.Conditions[domain.PointOf(row)].IsFlux)
            {
                MergeFluxes(row);
            }
        }
    }

    /// <summary>A Dirichlet row has only its diagonal, and any other has an entry for each edge too.</summary>
    private Csr LayOutRows()
    {
        int* offsets = workspace.Arena.Alloc<int>(Mesh.RowCount + 1L);
        int* columns = workspace.Arena.Alloc<int>(Mesh.Neighbours.Count);
        offsets[0] = 0;
        for (int row = 0; row < Mesh.RowCount; row++)
        {
            ReadOnlySpan<int> own = Patches.IsDirichlet(row) ? [row] : Mesh.NeighboursOf(row);
            own.CopyTo(new(columns + offsets[row], own.Length));
            offsets[row + 1] = offsets[row] + own.Length;
            double spacing = Mesh.SpacingAt(row);
            double radius = RadiusFor(problem, spacing);
            infos[row] = new() { Spacing = spacing, Radius = radius, Order = 2, Length = own.Length };
        }

        double* values = workspace.Arena.Alloc<double>(offsets[Mesh.RowCount]);
        return new(Mesh.RowCount, Mesh.RowCount, offsets, columns, values);
    }

    [MethodImpl(AggressiveOptimization)]
    private void WriteWeights(int first, int end)
    {
        for (int row = first; row < end; row++)
        {
            Span<int> columns = new(Stencils.Columns + Stencils.Offsets[row], infos[row].Length);
            Span<double> values = new(Stencils.Values + Stencils.Offsets[row], columns.Length);
            if (columns.Length == 1)
            {
                values[0] = 1;
                continue;
            }

            double volume = SumStiffness(row, columns, values);
            diagonals[row] = values[columns.IndexOf(row)];
            foreach (ref double value in values)
            {
                value /= diagonals[row];
            }

            infos[row].Summary.PerLaplacian = -volume * (problem.K(domain.PointOf(row)) / diagonals[row]);
        }
    }

    /// <summary>Writes a row of the stiffness matrix, and returns the volume around the row's point.</summary>
    [MethodImpl(AggressiveOptimization)]
    private double SumStiffness(int row, ReadOnlySpan<int> columns, Span<double> values)
    {
        values.Clear();
        double volume = 0;
        foreach (int cell in Mesh.CellsAround[row])
        {
            ReadOnlySpan<int> corners = Mesh.CornersOf(cell);
            Simplex shape = Mesh.ShapeOf(cell);
            double weight = Conductivity.MeanIn(cell) * shape.Volume;
            int own = corners.IndexOf(row);
            for (int corner = 0; corner < corners.Length; corner++)
            {
                values[columns.IndexOf(corners[corner])] += weight * shape.Gradients[own].Dot(shape.Gradients[corner]);
            }

            volume += shape.Volume / corners.Length;
        }

        return volume;
    }

    private void MergeFluxes(int row)
    {
        double total = 0;
        double sumOfA = 0;
        double sumOfG = 0;
        foreach (int facet in Boundary.FacetsAround[row])
        {
            double weight = WeightOf(facet, row);
            (double a, double g) = Fluxes.At(facet, Boundary.CornersOf(facet).IndexOf(row));
            total += weight;
            sumOfA += weight * a;
            sumOfG += weight * g;
        }

        int point = domain.PointOf(row);
        problem.Conditions[point] = problem.Conditions[point] with { A = sumOfA / total, G = sumOfG / total };
        infos[row].Summary.PerFlux = total / diagonals[row];
    }
}
