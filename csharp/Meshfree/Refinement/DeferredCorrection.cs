using Motes.Compute;

namespace Motes.Meshfree;

/// <summary>
/// Corrects the right-hand side of a system of linear elements, so that its solution is Richardson's extrapolation from
/// the given mesh and from the mesh whose edges have been halved. The matrix and the unknowns stay as they are.
/// </summary>
/// <remarks>
/// Let A·u = b be the system on the given mesh, and v the refined mesh's solution at the given points. The
/// <em>defect</em> d = A·v − b is the right-hand side whose solution is v − u. An error of second order is four times
/// as large in u as in v, so u + (4/3)·(v − u) is free of it. That is the solution for the right-hand side b + (4/3)·d.
/// </remarks>
internal sealed unsafe class DeferredCorrection
{
    // Halving the edges removes three quarters of an error of second order, so the whole is 4/3 of that change.
    private const double RichardsonFactor = 4.0 / 3;

    // The error that is left is taken as this share of v − u. The true share is near 0 for a smooth solution on a
    // regular mesh, about 1/3 at a re-entrant corner, and 2/3 for an error of first order. It was chosen by trial.
    private const double ShareLeft = 0.4;

    // Where a Dirichlet wall ends at a re-entrant right angle, u varies as the cube root of the distance. The error
    // then falls only as the spacing to the power 2/3, which leaves the share 1/(1 − 2^(−2/3)) − 4/3.
    private const double ShareLeftAtMixedEdge = 1.4;

    // A mesh is refined only if that gives at most this many cells, which take well under a second. The refined solve
    // costs four times as much as the given one in the plane and eight times in space, and a large mesh has less need.
    private const int MostRefinedCells = 250_000;

    // The refined system is solved at least to this relative residual, which is the default of the given one.
    private const double LoosestTolerance = 1e-10;

    private readonly Equations equations;
    private readonly ElementRows elements;
    private readonly ArenaArray<double> defects;

    /// <summary>Solves on the refined mesh, and finds the defects.</summary>
    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="assembly">Rows that <see cref="Suits"/> has accepted.</param>
    /// <param name="equations">The system. It may have been pinned, since v is zero at the pins.</param>
    /// <param name="floating">The system's floating parts.</param>
    /// <param name="tolerance">The relative residual to which the system will be solved.</param>
    public DeferredCorrection(
        Workspace workspace, Assembly assembly, Equations equations, FloatingParts floating,
        double tolerance = LoosestTolerance)
    {
        this.equations = equations;
        elements = assembly.Elements!;
        defects = workspace.Arena.AllocArray<double>(assembly.Count);
        using Workspace nested = workspace.Nested();
        RefinedSolve refined = new(nested, assembly, floating, Math.Min(tolerance, LoosestTolerance));
        for (int row = 0; row < assembly.Count; row++)
        {
            double subtracted = floating.ValueAt(row, refined.Subtracted);
            double right = equations.Right(row) - (subtracted * equations.PerSource(row));
            defects[row] = assembly.IsDirichlet(row) ? 0 : equations.Matrix.RowTimes(row, refined.U.Pointer) - right;
        }
    }

    /// <summary>Whether the rows are those of finite elements, on a mesh that is small enough to refine.</summary>
    public static bool Suits(Assembly assembly) =>
        assembly.Elements?.Mesh is SimplexMesh mesh &&
        (long)mesh.CellCount * Subdivision.CountChildren(mesh.Width) <= MostRefinedCells;

    /// <summary>What to add to a row's right-hand side.</summary>
    public double At(int row) => RichardsonFactor * defects[row];

    /// <summary>
    /// Writes the right-hand side whose solution estimates the error that is left, in the scale of the stencils.
    /// </summary>
    /// <remarks>Both meshes have the same fluxes at sharp edges, so the doubts about those are added.</remarks>
    /// <param name="u">The corrected solution, by rows.</param>
    /// <param name="residuals">Receives the right-hand side.</param>
    public void WriteResiduals(ArenaArray<double> u, Span<double> residuals)
    {
        HashSet<int> besideMixedEdges = [.. RowsBesideMixedEdges()];
        for (int row = 0; row < residuals.Length; row++)
        {
            double share = besideMixedEdges.Contains(row) ? ShareLeftAtMixedEdge : ShareLeft;
            residuals[row] = share * defects[row] / equations.ScaleOf(row);
        }

        foreach ((int facet, int row, double doubt) in elements.Fluxes.Doubts(row => u[row]))
        {
            residuals[row] += doubt * elements.WeightOf(facet, row) / elements.DiagonalAt(row);
        }
    }

    /// <summary>The neighbours of the re-entrant edges at which a Dirichlet wall meets another kind of wall.</summary>
    private IEnumerable<int> RowsBesideMixedEdges()
    {
        MeshBoundary boundary = elements.Boundary;
        FacetPatches patches = elements.Patches;
        return boundary.Hinges
            .Where(hinge => hinge.IsConcave && hinge.IsSharp)
            .Where(hinge => patches.IsDirichletFacet(hinge.One) != patches.IsDirichletFacet(hinge.Other))
            .SelectMany(hinge => RowsOf(hinge.One).Intersect(RowsOf(hinge.Other)))
            .SelectMany(row => elements.Mesh.NeighboursOf(row).ToArray());

        int[] RowsOf(int facet) => boundary.CornersOf(facet).ToArray();
    }
}
