using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Gathers the terms of linear elements with lumped masses, on the mesh that has a further node at the midpoint of each
/// edge. The mesh's rows keep their numbers as nodes, and the midpoints follow them in the order of the edges.
/// </summary>
/// <remarks>
/// The heat of node i balances if Σ Cᵢⱼ(uᵢ − uⱼ) + lossᵢ·uᵢ = loadᵢ. The conductance Cᵢⱼ of a <em>link</em> between two
/// nodes is −∫ k·∇λᵢ·∇λⱼ. With the node's volume m and its share s of the boundary, the loss is −c·m + k·a·s and the
/// load is −f·m + k·g·s. The data at the midpoints come from a <see cref="MidpointInterpolation"/>.
/// </remarks>
internal sealed unsafe class RefinedBalance
{
    private readonly Assembly assembly;
    private readonly ElementRows elements;
    private readonly SimplexMesh mesh;
    private readonly MeshEdges edges;

    public RefinedBalance(Workspace workspace, Assembly assembly)
    {
        this.assembly = assembly;
        elements = assembly.Elements!;
        mesh = elements.Mesh;
        edges = new(workspace, mesh);
        Count = mesh.RowCount + edges.Count;
        Volumes = new double[Count];
        Losses = new double[Count];
        Loads = new double[Count];
        DirichletValues = new double?[Count];
        RowsNearby = [.. Enumerable.Range(0, Count)];

        MidpointInterpolation inCells = MidpointInterpolation.InCells(elements.Boundary);
        QuadraticField k = inCells.Interpolate((cell, corner, _) => elements.Conductivity.AtCorners(cell)[corner]);
        k.StraightenWhereRough();
        AddLinks(k);
        AddSources(inCells);
        MidpointInterpolation onFacets = MidpointInterpolation.OnFacets(elements.Boundary, elements.Patches);
        AddFluxes(onFacets, k);
        SetDirichletValues(onFacets);
    }

    /// <summary>The number of nodes.</summary>
    public int Count { get; }

    /// <summary>The two nodes of each link in turn. Two nodes have a link for each of the cells they share.</summary>
    public List<int> LinkEnds { get; } = [];

    public List<double> Conductances { get; } = [];

    public double[] Volumes { get; }

    public double[] Losses { get; }

    public double[] Loads { get; }

    /// <summary>The value that a node must have, or null if it is free.</summary>
    public double?[] DirichletValues { get; }

    /// <summary>For each node, a row of the given mesh: the node itself, or an end of its edge.</summary>
    public int[] RowsNearby { get; }

    /// <summary>The node that a link joins to a given one.</summary>
    public int OtherEnd(int link, int node) =>
        LinkEnds[2 * link] == node ? LinkEnds[(2 * link) + 1] : LinkEnds[2 * link];

    /// <summary>Each child gives each of its corners an equal share of a simplex. This adds up a node's.</summary>
    [MethodImpl(AggressiveInlining)]
    private static double ShareOf(int node, ReadOnlySpan<int> children) =>
        (double)children.Count(node) / children.Length;

    /// <summary>Writes the numbers of a simplex's nodes, given the rows of its corners.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void NumberNodes(ReadOnlySpan<int> rows, Span<int> nodes)
    {
        rows.CopyTo(nodes);
        for (int edge = 0; edge < Subdivision.CountEdges(rows.Length); edge++)
        {
            nodes[rows.Length + edge] = MidpointOf(rows[MeshEdges.Starts[edge]], rows[MeshEdges.Ends[edge]]);
        }
    }

    private int MidpointOf(int one, int other) => mesh.RowCount + edges.Between(one, other);

    /// <summary>Writes the places of a cell's nodes relative to its first corner.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void PlaceNodes(int cell, Vec3<Scalar64>* places)
    {
        ReadOnlySpan<int> rows = mesh.CornersOf(cell);
        for (int corner = 0; corner < rows.Length; corner++)
        {
            places[corner] = mesh.PointAt(rows[corner]) - mesh.PointAt(rows[0]);
        }

        for (int edge = 0; edge < edges.PerCell; edge++)
        {
            places[rows.Length + edge] = 0.5 * (places[MeshEdges.Starts[edge]] + places[MeshEdges.Ends[edge]]);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void AddLinks(QuadraticField k)
    {
        Span<int> nodes = stackalloc int[Subdivision.CountNodes(mesh.Width)];
        Span<double> conductances = stackalloc double[nodes.Length * nodes.Length];
        for (int cell = 0; cell < mesh.CellCount; cell++)
        {
            NumberNodes(mesh.CornersOf(cell), nodes);
            SumConductances(cell, k, conductances);
            for (int one = 0; one < nodes.Length; one++)
            {
                for (int other = one + 1; other < nodes.Length; other++)
                {
                    double sum = conductances[(one * nodes.Length) + other];
                    sum += conductances[(other * nodes.Length) + one];
                    if (sum != 0)
                    {
                        LinkEnds.Add(nodes[one]);
                        LinkEnds.Add(nodes[other]);
                        Conductances.Add(sum);
                    }
                }
            }
        }
    }

    /// <summary>
    /// Adds up the conductances of a cell's children in a square matrix, with a row for each of the cell's nodes. Each
    /// goes to only one of the two entries of its pair of nodes.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void SumConductances(int cell, QuadraticField k, Span<double> conductances)
    {
        int nodes = Subdivision.CountNodes(mesh.Width);
        Vec3<Scalar64>* places = stackalloc Vec3<Scalar64>[Subdivision.MostNodes];
        PlaceNodes(cell, places);
        ReadOnlySpan<int> children = Subdivision.ChildrenOfCell(mesh.ShapeOf(cell), mesh.Width);
        HostPoints points = new(nodes, grid: default, keys: null, places);
        conductances.Clear();
        for (int first = 0; first < children.Length; first += mesh.Width)
        {
            ReadOnlySpan<int> corners = children.Slice(first, mesh.Width);
            Simplex shape = new(points, corners);
            double meanK = 0;
            foreach (int corner in corners)
            {
                meanK += k.At(cell, corner) / corners.Length;
            }

            for (int edge = 0; edge < edges.PerCell; edge++)
            {
                int start = MeshEdges.Starts[edge];
                int end = MeshEdges.Ends[edge];
                double coupling = Math.Abs(shape.Volume) * shape.Gradients[start].Dot(shape.Gradients[end]);
                conductances[(corners[start] * nodes) + corners[end]] -= meanK * coupling;
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void AddSources(MidpointInterpolation inCells)
    {
        QuadraticField c = InterpolateWithinMaterials(inCells, assembly.Problem.C);
        QuadraticField f = InterpolateWithinMaterials(inCells, assembly.Problem.F);
        c.StraightenWhereRough(partner: f);
        Span<int> nodes = stackalloc int[Subdivision.CountNodes(mesh.Width)];
        for (int cell = 0; cell < mesh.CellCount; cell++)
        {
            NumberNodes(mesh.CornersOf(cell), nodes);
            Simplex shape = mesh.ShapeOf(cell);
            ReadOnlySpan<int> children = Subdivision.ChildrenOfCell(shape, mesh.Width);
            for (int node = 0; node < nodes.Length; node++)
            {
                double volume = ShareOf(node, children) * shape.Volume;
                Volumes[nodes[node]] += volume;
                Losses[nodes[node]] -= c.At(cell, node) * volume;
                Loads[nodes[node]] -= f.At(cell, node) * volume;
                RowsNearby[nodes[node]] = nodes[node < mesh.Width ? node : MeshEdges.Starts[node - mesh.Width]];
            }
        }
    }

    private QuadraticField InterpolateWithinMaterials(MidpointInterpolation inCells, Func<int, double> atPoint)
    {
        double[] ofRows = [.. Enumerable.Range(0, mesh.RowCount).Select(assembly.Domain.PointOf).Select(atPoint)];
        double[] ofCell = new double[mesh.Width];
        return inCells.Interpolate((cell, corner, row) =>
        {
            if (!mesh.IsInterface(row))
            {
                return ofRows[row];
            }

            mesh.ReadWithinMaterial(cell, ofRows, ofCell);
            return ofCell[corner];
        });
    }

    private void AddFluxes(MidpointInterpolation onFacets, QuadraticField kInCells)
    {
        MeshBoundary boundary = elements.Boundary;
        QuadraticField a = onFacets.Interpolate((facet, corner, _) => elements.Fluxes.At(facet, corner).A);
        QuadraticField g = onFacets.Interpolate((facet, corner, _) => elements.Fluxes.At(facet, corner).G);
        a.StraightenWhereRough(partner: g);
        Span<int> nodes = stackalloc int[Subdivision.CountNodes(boundary.Width)];
        Span<int> nodesOfCell = stackalloc int[Subdivision.CountNodes(mesh.Width)];
        ReadOnlySpan<int> children = Subdivision.ChildrenOfFlat(boundary.Width);
        for (int facet = 0; facet < boundary.Count; facet++)
        {
            int cell = boundary.CellOf(facet);
            NumberNodes(boundary.CornersOf(facet), nodes);
            NumberNodes(mesh.CornersOf(cell), nodesOfCell);
            for (int node = 0; node < nodes.Length; node++)
            {
                double k = kInCells.At(cell, nodesOfCell.IndexOf(nodes[node]));
                double area = ShareOf(node, children) * boundary.AreaOf(facet);
                Losses[nodes[node]] += k * area * a.At(facet, node);
                Loads[nodes[node]] += k * area * g.At(facet, node);
            }
        }
    }

    /// <summary>
    /// The midpoint between two Dirichlet points is one too if it lies on the boundary, or if one of the two lies
    /// inside. An edge that crosses the domain from one wall to another has a free midpoint.
    /// </summary>
    private void SetDirichletValues(MidpointInterpolation onFacets)
    {
        MeshBoundary boundary = elements.Boundary;
        int[] rows = [.. Enumerable.Range(0, mesh.RowCount).Where(assembly.IsDirichlet)];
        foreach (int row in rows)
        {
            DirichletValues[row] = assembly.ConditionAt(row).G;
        }

        foreach (int row in rows)
        {
            foreach (int other in edges.EndsFrom(row))
            {
                if (assembly.IsDirichlet(other) && !CrossesDomain(row, other))
                {
                    DirichletValues[MidpointOf(row, other)] = (DirichletValues[row] / 2) + (DirichletValues[other] / 2);
                }
            }
        }

        // Within a Dirichlet wall, the values around an edge show how it bulges.
        QuadraticField values = onFacets.Interpolate((_, _, row) => DirichletValues[row] ?? 0);
        Span<int> nodes = stackalloc int[Subdivision.CountNodes(boundary.Width)];
        foreach (int facet in Enumerable.Range(0, boundary.Count).Where(elements.Patches.IsDirichletFacet))
        {
            NumberNodes(boundary.CornersOf(facet), nodes);
            for (int node = boundary.Width; node < nodes.Length; node++)
            {
                DirichletValues[nodes[node]] = values.At(facet, node);
            }
        }
    }

    private bool CrossesDomain(int one, int other)
    {
        MeshBoundary boundary = elements.Boundary;
        return boundary.Contains(one) && boundary.Contains(other) &&
            !boundary.FacetsAround[one].ContainsAny(boundary.FacetsAround[other]);
    }
}
