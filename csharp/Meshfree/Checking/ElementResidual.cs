using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Measures how far a solution u of linear elements is from one of quadratic elements. The result is a residual for
/// each row, and solving the linear elements' system for these residuals gives the error of u. It serves runs in time,
/// and meshes that are too large for a <see cref="DeferredCorrection"/>.
/// </summary>
/// <remarks>
/// <para>
/// The hat function λᵢ is 1 at corner i of a cell and 0 at its other corners. The <em>bubble</em> of the edge from
/// corner i to corner j is 4·λᵢ·λⱼ, which is 1 at the edge's midpoint and 0 at every corner. A quadratic function is a
/// linear one plus a multiple of each edge's bubble, and that multiple is also called the edge's bubble for short.
/// </para>
/// <para>
/// Write the equation as div(k·∇u) = s, with the <em>source</em> s = f − c·u, and let q = k·(g − a·u) be the heat that
/// enters through a unit of the boundary. The true solution makes the balance
/// R(φ) = ∮ q·φ − ∫ k·∇u·∇φ − ∫ s·φ
/// zero for every function φ that vanishes at the Dirichlet points. <see cref="Write"/> takes these steps:
/// </para>
/// <list type="number">
/// <item>The bubbles of s, and those of u along Dirichlet walls, are read from how the given values curve.</item>
/// <item>R is computed with each bubble as φ.</item>
/// <item>The other bubbles of u are chosen to make those R nearly zero, while u stays the same at the corners.</item>
/// <item>R is computed with each hat function as φ, now with the bubbles in u, and with exact integrals.</item>
/// <item>Each of these last R is divided by its row's stiffness, as the row itself has been.</item>
/// </list>
/// <para>
/// Both s and q are taken as data, and do not change with the bubbles. They stay moderate however large c and a are, so
/// long as the solution is smooth. An instance serves for as long as k and a stay the same.
/// </para>
/// </remarks>
internal sealed unsafe class ElementResidual : IResidual
{
    // In a layer at a Dirichlet wall that is far thinner than the spacing h, the source's peak at the wall does not
    // reach the next points. It is divided by 1 + |c|·h²/k over this number, which gives the true error on a line.
    private const double LayerDamping = 8;

    private readonly Team team;
    private readonly Assembly assembly;
    private readonly ElementRows elements;
    private readonly SimplexMesh mesh;
    private readonly MeshEdges edges;
    private readonly BubbleSystem system;

    // This is null unless c is negative somewhere.
    private readonly ConsistentMass? mass;

    private readonly ArenaArray<bool> isDirichlet, isWithinMaterial;

    // For each row, these are −c where that is positive, and the source s.
    private readonly ArenaArray<double> absorption, sources;

    // This holds what each cell adds to the balance R of each of its corners.
    private readonly ArenaArray<double> ofCorners;

    // For each edge, these are the bubble of u, the bubble of s, and the balance R with the edge's bubble as φ.
    private readonly ArenaArray<double> bubbles, sourceBubbles, bubbleResidual;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="assembly">Rows that come from finite elements.</param>
    /// <param name="shift">A number to add to the problem's c, as for <see cref="Equations"/>.</param>
    public ElementResidual(Workspace workspace, Assembly assembly, double shift = 0)
    {
        team = workspace.Team;
        this.assembly = assembly;
        elements = assembly.Elements!;
        mesh = elements.Mesh;
        isDirichlet = workspace.Arena.AllocArray<bool>(mesh.RowCount);
        isWithinMaterial = workspace.Arena.AllocArray<bool>(mesh.RowCount);
        absorption = workspace.Arena.AllocArray<double>(mesh.RowCount);
        for (int row = 0; row < mesh.RowCount; row++)
        {
            absorption[row] = Math.Max(0, -(assembly.Problem.C(assembly.Domain.PointOf(row)) + shift));
            isDirichlet[row] = assembly.IsDirichlet(row);
            isWithinMaterial[row] = !mesh.IsInterface(row);
        }

        edges = new(workspace, mesh);
        system = new(workspace, elements, edges, isDirichlet);
        mass = absorption.Span.ContainsAnyExcept(0) ? new(workspace.Arena, assembly, edges, absorption) : null;
        sources = workspace.Arena.AllocArray<double>(mesh.RowCount);
        ofCorners = workspace.Arena.AllocArray<double>(mesh.CellCount * mesh.Width);
        bubbles = workspace.Arena.AllocArray<double>(edges.Count);
        sourceBubbles = workspace.Arena.AllocArray<double>(edges.Count);
        bubbleResidual = workspace.Arena.AllocArray<double>(edges.Count);
    }

    /// <summary>
    /// Writes each row's balance R over its stiffness, and zero for a Dirichlet row.
    /// Scaled as <see cref="Equations"/> scales the rows, this is the right-hand side whose solution corrects u.
    /// </summary>
    /// <param name="u">The solution, by rows.</param>
    /// <param name="source">What stands for f − c·u at each row, in the cloud's unit.</param>
    /// <param name="residual">Receives the residual, by rows.</param>
    public void Write(double* u, double* source, double* residual)
    {
        new Span<double>(residual, mesh.RowCount).Clear();

        // Step 1 finds the bubbles that the data give.
        for (int row = 0; row < mesh.RowCount; row++)
        {
            sources[row] = isDirichlet[row] ? SourceAtWall(row, source) : source[row];
        }

        edges.WriteBulges(sources.Pointer, isWithinMaterial, sourceBubbles);
        edges.WriteBulges(u, isDirichlet, bubbles);

        // Step 2 finds the bubbles' balances. One pass over the facets adds ∮ q·φ to these and to those of step 4.
        team.ForBlocks(mesh.CellCount, SimplexMesh.ItemsPerTask, (first, end) => BalanceBubbles(first, end, u));
        system.SumCells(bubbleResidual);
        AddFluxes(u, residual);

        // Step 3 finds the other bubbles of u.
        system.Improve(bubbles, bubbleResidual);

        // Step 4 finds the hat functions' balances.
        team.ForBlocks(mesh.CellCount, SimplexMesh.ItemsPerTask, (first, end) => BalanceCorners(first, end, u));
        SumCorners(residual);
        mass?.Apply(new(residual, mesh.RowCount));

        // Step 5 scales them as the rows are scaled.
        for (int row = 0; row < mesh.RowCount; row++)
        {
            residual[row] = isDirichlet[row] ? 0 : residual[row] / elements.DiagonalAt(row);
        }
    }

    /// <summary>The sum of a linear function's values at a simplex's corners.</summary>
    [MethodImpl(AggressiveInlining)]
    private static double Sum(ReadOnlySpan<double> values) =>
        values[0] + values[1] + (values.Length > 2 ? values[2] : 0) + (values.Length > 3 ? values[3] : 0);

    /// <summary>The mean over a simplex of a linear function times a corner's λ.</summary>
    [MethodImpl(AggressiveInlining)]
    private static double MeanWithCorner(ReadOnlySpan<double> values, int corner) =>
        Simplex.MeanOfProduct(values.Length, factors: 2) * (Sum(values) + values[corner]);

    /// <summary>The mean over a simplex of a linear function times an edge's bubble.</summary>
    [MethodImpl(AggressiveInlining)]
    private static double MeanWithBubble(ReadOnlySpan<double> values, int edge) =>
        4 * Simplex.MeanOfProduct(values.Length, factors: 3) *
        (Sum(values) + values[MeshEdges.Starts[edge]] + values[MeshEdges.Ends[edge]]);

    /// <summary>The gradient of a sum of a cell's bubbles is linear. This gives its value at each corner.</summary>
    [MethodImpl(AggressiveInlining)]
    private static CornerVectors GradientsAtCorners(
        in Simplex shape, ReadOnlySpan<int> edges, ArenaArray<double> bubbles)
    {
        CornerVectors gradients = default;
        for (int edge = 0; edge < edges.Length; edge++)
        {
            int start = MeshEdges.Starts[edge];
            int end = MeshEdges.Ends[edge];
            double coefficient = 4 * bubbles[edges[edge]];
            gradients[start] += coefficient * shape.Gradients[end];
            gradients[end] += coefficient * shape.Gradients[start];
        }

        return gradients;
    }

    /// <summary>Given a linear flux by its values at a cell's corners, writes ∫ flux·∇b for each bubble b.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void Integrate(in Simplex shape, in CornerVectors flux, int corners, Span<double> integrals)
    {
        Vec3<Scalar64> sum = flux[0] + flux[1] + flux[2] + flux[3];
        double factor = 4 * Simplex.MeanOfProduct(corners, factors: 2) * shape.Volume;
        for (int edge = 0; edge < integrals.Length; edge++)
        {
            int start = MeshEdges.Starts[edge];
            int end = MeshEdges.Ends[edge];
            double fromStart = (flux[start] + sum).Dot(shape.Gradients[end]);
            double fromEnd = (flux[end] + sum).Dot(shape.Gradients[start]);
            integrals[edge] = factor * (fromStart + fromEnd);
        }
    }

    /// <summary>
    /// The source to use at a Dirichlet point. Where −c is large, u falls from the wall's value within a thin layer,
    /// and so does s. The wall's own s would overstate s in the cell, so it is blended with the mean of those inside.
    /// </summary>
    private double SourceAtWall(int row, double* source)
    {
        double inside = 0;
        double squares = 0;
        int count = 0;
        foreach (int other in mesh.NeighboursOf(row))
        {
            if (!isDirichlet[other])
            {
                inside += source[other];
                squares += (mesh.PointAt(other) - mesh.PointAt(row)).LengthSquared.Value;
                count++;
            }
        }

        if (count == 0)
        {
            return source[row];
        }

        double thinness = absorption[row] * (squares / count) / assembly.KAt(row);
        return double.Lerp(inside / count, source[row], 1 / (1 + (thinness / LayerDamping)));
    }

    /// <summary>Writes −∫ k·∇u·∇φ − ∫ s·φ over each cell, with each of its bubbles as φ.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void BalanceBubbles(int first, int end, double* u)
    {
        Span<double> source = stackalloc double[mesh.Width];
        for (int cell = first; cell < end; cell++)
        {
            Simplex shape = mesh.ShapeOf(cell);
            Span<double> k = elements.Conductivity.AtCorners(cell);
            CornerVectors flux = GradientsOfU(cell, shape, u);
            for (int corner = 0; corner < k.Length; corner++)
            {
                flux[corner] = -k[corner] * flux[corner];
            }

            Span<double> terms = system.TermsOf(cell);
            Integrate(shape, flux, mesh.Width, terms);
            mesh.ReadWithinMaterial(cell, sources.Span, source);
            for (int edge = 0; edge < terms.Length; edge++)
            {
                terms[edge] -= shape.Volume * MeanWithBubble(source, edge);
            }
        }
    }

    /// <summary>Writes −∫ k·∇u·∇φ − ∫ s·φ over each cell, with the hat function of each corner as φ.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void BalanceCorners(int first, int end, double* u)
    {
        Span<double> source = stackalloc double[mesh.Width];
        double meanOfBubble = 4 * Simplex.MeanOfProduct(mesh.Width, factors: 3);
        for (int cell = first; cell < end; cell++)
        {
            Simplex shape = mesh.ShapeOf(cell);
            Span<double> k = elements.Conductivity.AtCorners(cell);
            CornerVectors gradients = GradientsOfU(cell, shape, u);
            Vec3<Scalar64> meanFlux = default;
            for (int corner = 0; corner < k.Length; corner++)
            {
                meanFlux -= MeanWithCorner(k, corner) * gradients[corner];
            }

            // The mean of a bubble times λᵢ is twice as large if i is an end of its edge as otherwise. So each bubble
            // of s counts once for every corner, in allBubbles, and once more for each of its two ends.
            Span<double> terms = new(ofCorners.Pointer + (cell * mesh.Width), mesh.Width);
            terms.Clear();
            double allBubbles = 0;
            for (int edge = 0; edge < edges.PerCell; edge++)
            {
                double bubble = meanOfBubble * sourceBubbles[edges.Of(cell)[edge]];
                allBubbles += bubble;
                terms[MeshEdges.Starts[edge]] += bubble;
                terms[MeshEdges.Ends[edge]] += bubble;
            }

            mesh.ReadWithinMaterial(cell, sources.Span, source);
            for (int corner = 0; corner < terms.Length; corner++)
            {
                double meanSource = MeanWithCorner(source, corner) + terms[corner] + allBubbles;
                terms[corner] = shape.Volume * (meanFlux.Dot(shape.Gradients[corner]) - meanSource);
            }
        }
    }

    /// <summary>The gradient of u with its present bubbles, at each corner of a cell.</summary>
    [MethodImpl(AggressiveInlining)]
    private CornerVectors GradientsOfU(int cell, in Simplex shape, double* u)
    {
        CornerVectors gradients = GradientsAtCorners(shape, edges.Of(cell), bubbles);
        Vec3<Scalar64> linear = shape.GradientOf(new(u, mesh.RowCount), mesh.CornersOf(cell));
        for (int corner = 0; corner < mesh.Width; corner++)
        {
            gradients[corner] += linear;
        }

        return gradients;
    }

    /// <summary>Adds ∮ q·φ over each facet to the balances of its corners and of its bubbles.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void AddFluxes(double* u, double* residual)
    {
        MeshBoundary boundary = elements.Boundary;
        Span<double> flux = stackalloc double[boundary.Width];
        for (int facet = 0; facet < boundary.Count; facet++)
        {
            ReadOnlySpan<int> rows = boundary.CornersOf(facet);
            ReadFlux(facet, u, flux);
            for (int corner = 0; corner < rows.Length; corner++)
            {
                residual[rows[corner]] += boundary.AreaOf(facet) * MeanWithCorner(flux, corner);
            }

            for (int edge = 0; edge < rows.Length * (rows.Length - 1) / 2; edge++)
            {
                int bubble = edges.Between(rows[MeshEdges.Starts[edge]], rows[MeshEdges.Ends[edge]]);
                bubbleResidual[bubble] += boundary.AreaOf(facet) * MeanWithBubble(flux, edge);
            }
        }
    }

    /// <summary>
    /// Writes q at a facet's corners. A Dirichlet corner has no flux of its own, and gets the mean of the others'.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void ReadFlux(int facet, double* u, Span<double> flux)
    {
        ReadOnlySpan<int> rows = elements.Boundary.CornersOf(facet);
        int free = 0;
        for (int corner = 0; corner < rows.Length; corner++)
        {
            (double a, double g) = elements.Fluxes.At(facet, corner);
            double k = elements.Conductivity.At(elements.Boundary.CellOf(facet), rows[corner]);
            flux[corner] = isDirichlet[rows[corner]] ? 0 : k * (g - (a * u[rows[corner]]));
            free += isDirichlet[rows[corner]] ? 0 : 1;
        }

        double mean = Sum(flux) / Math.Max(free, 1);
        for (int corner = 0; corner < rows.Length; corner++)
        {
            flux[corner] = isDirichlet[rows[corner]] ? mean : flux[corner];
        }
    }

    /// <summary>Adds the cells' terms in a fixed order.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void SumCorners(double* residual)
    {
        for (int cell = 0; cell < mesh.CellCount; cell++)
        {
            ReadOnlySpan<int> rows = mesh.CornersOf(cell);
            for (int corner = 0; corner < rows.Length; corner++)
            {
                residual[rows[corner]] += ofCorners[(cell * rows.Length) + corner];
            }
        }
    }
}
