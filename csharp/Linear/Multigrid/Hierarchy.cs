using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Applies one cycle of algebraic multigrid as a preconditioner. On each level, a smoother removes the rough part of
/// the error. The residual is then restricted to a smaller matrix, on which the smooth part is found in the same way.
/// That correction is interpolated back, and the smoother runs again. The smallest matrix is solved by elimination.
/// </summary>
/// <remarks>
/// The levels are made from the matrix alone. The interpolation P comes from classical <see cref="Coarsening"/> or from
/// <see cref="Aggregation"/>, the restriction R is its transpose up to signs, and the next matrix is R·A·P.
/// </remarks>
internal sealed unsafe class Hierarchy : IPreconditioner
{
    // These are the weights of the Jacobi step that smooths the aggregates. Each is about 1.4 over the largest
    // eigenvalue of D⁻¹A, which is 2 on the finest level and about 1.5 below.
    private const double FinestJacobiWeight = 0.75, CoarseJacobiWeight = 0.9;

    // The remaining constants were chosen by trial, and trade the cost of a cycle against what it gains. Coarser
    // matrices can fill in, so all levels together may have only so many times the first one's entries, plus a few.
    private const long MostEntriesOverFinest = 8, SpareEntries = 100_000;

    // Coarsening has failed if it keeps more than this share of the unknowns.
    private const double MostKeptShare = 0.85;

    // Under aggregation, a coarser level is visited twice if it has fewer entries by more than this factor.
    private const long LeastReductionForWCycle = 3;

    private readonly Workspace workspace;
    private readonly List<Level> levels = [];
    private readonly bool usesAggregation;

    // This is null if the coarsening ended early. The last level is then only smoothed.
    private readonly CoarsestLevel? coarsest;

    /// <param name="workspace">The call's threads and memory.</param>
    /// <param name="a">The matrix, with sorted rows that each have a diagonal entry.</param>
    /// <param name="nullity">The dimension of its known null space.</param>
    /// <param name="isotropic">The matrix's back end if the matrix suits aggregation, and otherwise null.</param>
    public Hierarchy(Workspace workspace, Csr a, int nullity, Backend? isotropic = null)
    {
        this.workspace = workspace;
        usesAggregation = isotropic is not null;
        long entriesLeft = (MostEntriesOverFinest * a.Count) + SpareEntries;
        while (a.Rows > CoarsestLevel.MostRows)
        {
            bool isBanded = levels.Count == 0 && isotropic is { IsBanded: true };
            Level level = new(isBanded ? new ChebyshevSmoother(isotropic!) : new GaussSeidelSmoother(workspace, a), a);
            levels.Add(level);
            if (entriesLeft < a.Count || Coarsen(level) is not Csr coarser)
            {
                return;
            }

            a = coarser;
            entriesLeft -= a.Count;
        }

        coarsest = new(a, nullity);
    }

    private delegate void LinearMap(double* from, double* to);

    /// <inheritdoc cref="CoarsestLevel.LeastPivot"/>
    public double LeastPivot => coarsest?.LeastPivot ?? 1;

    public void Apply(DeviceArray r, DeviceArray z) => Cycle(0, r, z);

    /// <summary>
    /// Gives a level its transfer to the next, and returns that one's matrix, or null if there can be none.
    /// </summary>
    private Csr? Coarsen(Level level)
    {
        using CsrBuilder builder = new(workspace.Team);
        Csr? interpolation =
            usesAggregation ? InterpolateByAggregates(builder, level.A) : InterpolateClassically(builder, level);
        if (interpolation is not Csr p)
        {
            return null;
        }

        // Only aggregation keeps R as a matrix. The classical levels need that form just for the Galerkin product.
        using Arena scratch = new();
        Restriction restriction = new(workspace.Team, workspace.Arena, p, level.A);
        Csr r = restriction.AsMatrix(usesAggregation ? workspace.Arena : scratch);
        Csr coarser = Galerkin.Product(builder, workspace, r, level.A, p);
        LinearMap restrict = usesAggregation ? (from, to) => Multiply(r, from, to, adds: false) : restriction.Apply;
        level.Transfer = new(p, restrict, workspace.NewArray(coarser.Rows), workspace.NewArray(coarser.Rows));
        bool isMuchSmaller = level.A.Count > LeastReductionForWCycle * coarser.Count;
        if (usesAggregation && isMuchSmaller && coarser.Rows > CoarsestLevel.MostRows)
        {
            level.SecondVisit = (workspace.NewArray(coarser.Rows), workspace.NewArray(coarser.Rows));
        }

        return coarser;
    }

    /// <summary>Returns the interpolation matrix, or null if the level cannot be coarsened.</summary>
    private Csr? InterpolateClassically(CsrBuilder builder, Level level)
    {
        using Arena scratch = new();
        Csr a = level.A;
        int* diagonal = ((GaussSeidelSmoother)level.Smoother).Diagonal;
        int* splitting = scratch.Alloc<int>(a.Rows);
        Csr strong = Coarsening.StrongCouplings(builder, scratch, a, diagonal);
        int kept = Coarsening.Split(scratch, workspace.Meter, strong, splitting);
        if (kept == 0 || kept > MostKeptShare * a.Rows)
        {
            return null;
        }

        ClassicalInterpolation interpolation = new(builder, scratch, workspace.Team.Size, a.Rows);
        return interpolation.Build(workspace.Arena, a, diagonal, strong, splitting, kept);
    }

    /// <inheritdoc cref="InterpolateClassically"/>
    private Csr? InterpolateByAggregates(CsrBuilder builder, Csr a)
    {
        using Arena scratch = new();
        int* aggregates = scratch.Alloc<int>(a.Rows);
        int count = Aggregation.Aggregate(workspace.Meter, a, aggregates);
        double weight = levels.Count == 1 ? FinestJacobiWeight : CoarseJacobiWeight;
        return count == 0 ? null : Aggregation.Interpolation(builder, workspace.Arena, a, aggregates, count, weight);
    }

    /// <summary>
    /// Writes an approximate solution of the system of the level at this depth, where 0 is the finest.
    /// </summary>
    private void Cycle(int depth, DeviceArray b, DeviceArray result)
    {
        if (depth == levels.Count)
        {
            coarsest!.Solve(new(b.Data, b.Length), new(result.Data, result.Length));
            return;
        }

        Level level = levels[depth];
        (DeviceArray x, DeviceArray residual) = level.Smoother.PreSmooth(b, result);
        if (level.Transfer is Transfer transfer)
        {
            transfer.Restrict(residual.Data, transfer.CoarseB.Data);
            Cycle(depth + 1, transfer.CoarseB, transfer.CoarseX);
            if (level.SecondVisit is var (coarseResidual, correction))
            {
                Multiply(levels[depth + 1].A, transfer.CoarseX.Data, coarseResidual.Data, adds: false);
                coarseResidual.Axpy(transfer.CoarseB, -1, coarseResidual);
                Cycle(depth + 1, coarseResidual, correction);
                transfer.CoarseX.Axpy(transfer.CoarseX, 1, correction);
            }

            Multiply(transfer.Interpolation, transfer.CoarseX.Data, x.Data, adds: true);
        }

        level.Smoother.PostSmooth(b, result);
    }

    /// <summary>Writes the product of a matrix and x to y, or adds it to y.</summary>
    private void Multiply(Csr matrix, double* x, double* y, bool adds) =>
        workspace.Team.ForBlocks(matrix.Rows, matrix.Block, (first, end) =>
        {
            // Local copies can stay in registers, which the captured variables cannot.
            Csr m = matrix;
            double* from = x, to = y;
            for (nint row = first; row < end; row++)
            {
                to[row] = (adds ? to[row] : 0) + m.RowTimes(row, from);
            }
        });

    private sealed class Level(ISmoother smoother, Csr a)
    {
        public readonly ISmoother Smoother = smoother;
        public readonly Csr A = a;

        /// <summary>The way to the next level, or null if this level is the last.</summary>
        public Transfer? Transfer;

        /// <summary>
        /// The arrays of a second coarse correction, which makes a W-cycle, or null if there is none.
        /// </summary>
        public (DeviceArray Residual, DeviceArray Correction)? SecondVisit;
    }

    /// <summary>
    /// The maps between a level and the next coarser one, with the latter's right-hand side and solution.
    /// </summary>
    private sealed record Transfer(Csr Interpolation, LinearMap Restrict, DeviceArray CoarseB, DeviceArray CoarseX);
}
