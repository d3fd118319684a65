using System.Runtime.Intrinsics;
using Motes.Compute;
using Motes.Lanes;

namespace Motes.Meshfree;

/// <summary>
/// Solves roughly for the coefficients of a mesh's edge bubbles. The bubble of the edge from corner i to corner j is
/// 4·λᵢ·λⱼ, and the bubbles turn linear elements into quadratic ones. Their stiffness matrix is well conditioned
/// however fine the mesh is, so a few steps of conjugate gradients, with the diagonal as the preconditioner, suffice.
/// </summary>
internal sealed unsafe class BubbleSystem
{
    // This number of steps was chosen by trial. More of them hardly change an estimate of the error.
    private const int Steps = 4;

    private readonly Team team;
    private readonly SimplexMesh mesh;
    private readonly MeshEdges edges;
    private readonly CellConductivity conductivity;
    private readonly ArenaArray<bool> isFixed;
    private readonly ArenaArray<double> inverseDiagonal, direction, product, ofCells;

    // For each edge of each cell, this is 16·k·∇λᵢ·∇λⱼ times the integral of the product of two different λ.
    private readonly ArenaArray<double> couplings;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="elements">The mesh, and its k as it is now.</param>
    /// <param name="edges">The mesh's edges.</param>
    /// <param name="isDirichlet">Marks the Dirichlet rows. An edge between two of them is fixed.</param>
    public BubbleSystem(Workspace workspace, ElementRows elements, MeshEdges edges, ArenaArray<bool> isDirichlet)
    {
        team = workspace.Team;
        mesh = elements.Mesh;
        conductivity = elements.Conductivity;
        this.edges = edges;
        isFixed = isDirichlet;
        inverseDiagonal = workspace.Arena.AllocArray<double>(edges.Count);
        direction = workspace.Arena.AllocArray<double>(edges.Count);
        product = workspace.Arena.AllocArray<double>(edges.Count);
        ofCells = workspace.Arena.AllocArray<double>(mesh.CellCount * edges.PerCell);
        couplings = workspace.Arena.AllocArray<double>(ofCells.Length);
        team.ForBlocks(mesh.CellCount, SimplexMesh.ItemsPerTask, MeasureCells);
        SumCells(inverseDiagonal);
        foreach (ref double value in inverseDiagonal.Span)
        {
            value = 1 / value;
        }
    }

    /// <summary>The room for one cell's terms, which <see cref="SumCells"/> adds up.</summary>
    [MethodImpl(AggressiveInlining)]
    public Span<double> TermsOf(int cell) => new(ofCells.Pointer + (cell * edges.PerCell), edges.PerCell);

    /// <summary>
    /// Adds the cells' terms for each edge. One thread does so, which makes the order of the sum fixed.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void SumCells(ArenaArray<double> sums)
    {
        sums.Span.Clear();
        for (int cell = 0; cell < mesh.CellCount; cell++)
        {
            ReadOnlySpan<int> own = edges.Of(cell);
            Span<double> terms = TermsOf(cell);
            for (int edge = 0; edge < own.Length; edge++)
            {
                sums[own[edge]] += terms[edge];
            }
        }
    }

    /// <summary>Improves the bubbles that are not fixed, given their residual, which is overwritten.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Improve(ArenaArray<double> bubbles, ArenaArray<double> residual)
    {
        // The residual is scaled to a size of 1, so that its square neither overflows nor underflows.
        double size = HostArray.MaxAbs(residual.Pointer, residual.Length);
        if (size == 0)
        {
            return;
        }

        foreach (ref double value in residual.Span)
        {
            value /= size;
        }

        direction.Span.Clear();
        double lastNorm = 1;
        for (int step = 0; step < Steps; step++)
        {
            double norm = 0;
            for (int edge = 0; edge < edges.Count; edge++)
            {
                norm += residual[edge] * inverseDiagonal[edge] * residual[edge];
            }

            double kept = step == 0 ? 0 : norm / lastNorm;
            for (int edge = 0; edge < edges.Count; edge++)
            {
                direction[edge] = (inverseDiagonal[edge] * residual[edge]) + (kept * direction[edge]);
            }

            double energy = MultiplyDirection();
            if (!(energy > 0))
            {
                return;
            }

            double length = norm / energy;
            for (int edge = 0; edge < edges.Count; edge++)
            {
                bubbles[edge] += size * length * direction[edge];
                residual[edge] -= length * product[edge];
            }

            lastNorm = norm;
        }
    }

    /// <summary>
    /// Writes the couplings and the diagonal. That of a fixed edge is infinite, so that no step changes it.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void MeasureCells(int first, int end)
    {
        for (int cell = first; cell < end; cell++)
        {
            ReadOnlySpan<int> rows = mesh.CornersOf(cell);
            Simplex shape = mesh.ShapeOf(cell);
            double integral = Simplex.MeanOfProduct(rows.Length, factors: 2) * shape.Volume;
            double factor = 16 * conductivity.MeanIn(cell) * integral;
            for (int edge = 0; edge < edges.PerCell; edge++)
            {
                Vec3<Scalar64> one = shape.Gradients[MeshEdges.Starts[edge]];
                Vec3<Scalar64> other = shape.Gradients[MeshEdges.Ends[edge]];
                couplings[(cell * edges.PerCell) + edge] = factor * one.Dot(other);
                TermsOf(cell)[edge] = isFixed[rows[MeshEdges.Starts[edge]]] && isFixed[rows[MeshEdges.Ends[edge]]]
                    ? double.PositiveInfinity
                    : 2 * factor * (one.Dot(one) + one.Dot(other) + other.Dot(other));
            }
        }
    }

    /// <summary>Multiplies the direction by the stiffness matrix, and returns the product of the two vectors.</summary>
    [MethodImpl(AggressiveOptimization)]
    private double MultiplyDirection()
    {
        team.ForBlocks(mesh.CellCount, SimplexMesh.ItemsPerTask, MultiplyInCells);
        SumCells(product);
        double energy = 0;
        for (int edge = 0; edge < edges.Count; edge++)
        {
            energy += direction[edge] * product[edge];
        }

        return energy;
    }

    /// <summary>
    /// Let W hold a cell's bubbles and G its couplings, each as a symmetric matrix with a row for each corner. Add to
    /// each row of W·G the sum of all its rows, and call that T. The product for the edge from i to j is then Tᵢⱼ +
    /// Tⱼᵢ. A triangle is a tetrahedron whose last three edges have zeros.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private void MultiplyInCells(int first, int end)
    {
        Span<double> w = stackalloc double[MeshEdges.MostPerCell];
        Span<double> g = stackalloc double[MeshEdges.MostPerCell];
        w.Clear();
        g.Clear();
        for (int cell = first; cell < end; cell++)
        {
            ReadOnlySpan<int> own = edges.Of(cell);
            for (int edge = 0; edge < own.Length; edge++)
            {
                w[edge] = direction[own[edge]];
                g[edge] = couplings[(cell * own.Length) + edge];
            }

            // The gradients of the λᵢ add up to zero, and so does each row of G.
            Vector256<double> g0 = Vector256.Create(-(g[0] + g[1] + g[3]), g[0], g[1], g[3]);
            Vector256<double> g1 = Vector256.Create(g[0], -(g[0] + g[2] + g[4]), g[2], g[4]);
            Vector256<double> g2 = Vector256.Create(g[1], g[2], -(g[1] + g[2] + g[5]), g[5]);
            Vector256<double> g3 = -(g0 + g1 + g2);
            Vector256<double> t0 = (w[0] * g1) + (w[1] * g2) + (w[3] * g3);
            Vector256<double> t1 = (w[0] * g0) + (w[2] * g2) + (w[4] * g3);
            Vector256<double> t2 = (w[1] * g0) + (w[2] * g1) + (w[5] * g3);
            Vector256<double> t3 = (w[3] * g0) + (w[4] * g1) + (w[5] * g2);
            Vector256<double> sum = t0 + t1 + t2 + t3;
            t0 += sum;
            t1 += sum;
            t2 += sum;
            t3 += sum;
            Span<double> terms = TermsOf(cell);
            terms[0] = t0[1] + t1[0];
            terms[1] = t0[2] + t2[0];
            terms[2] = t1[2] + t2[1];
            if (terms.Length == MeshEdges.MostPerCell)
            {
                terms[3] = t0[3] + t3[0];
                terms[4] = t1[3] + t3[1];
                terms[5] = t2[3] + t3[2];
            }
        }
    }
}
