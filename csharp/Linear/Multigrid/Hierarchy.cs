using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>
/// Algebraic multigrid as a preconditioner: one cycle, with a smoothing before each coarse correction and one after.
/// The levels come from classical coarsening (Ruge and Stüben, 1987), or from <see cref="Aggregation"/>.
/// </summary>
internal sealed unsafe class Hierarchy : IPreconditioner
{
    private readonly Workspace workspace;
    private readonly List<Level> levels = [];
    private readonly CoarsestLevel? coarsest;
    private readonly bool aggregates;

    /// <param name="workspace">The threads and the memory.</param>
    /// <param name="a">With sorted rows, each with a diagonal entry.</param>
    /// <param name="nullity">The dimension of its known null space.</param>
    /// <param name="isotropic">If the matrix suits aggregation, its back end; otherwise null.</param>
    public Hierarchy(Workspace workspace, Csr a, int nullity, Backend? isotropic = null)
    {
        (this.workspace, aggregates) = (workspace, isotropic is not null);

        // Coarser matrices can fill in until they cost more than they give.
        for (long budget = (8L * a.Count) + 100_000; a.Rows > CoarsestLevel.MostRows; budget -= a.Count)
        {
            bool isBanded = levels.Count == 0 && isotropic is { IsBanded: true };
            Level level = new(isBanded ? new ChebyshevSmoother(isotropic!) : new GaussSeidelSmoother(workspace, a), a);
            levels.Add(level);
            using CsrBuilder builder = new(workspace.Team);
            if (budget < a.Count || (aggregates ? Aggregate(builder, a) : Split(builder, a, level)) is not Csr p)
            {
                return;
            }

            using Arena untilNext = new();
            Restriction restriction = new(workspace.Team, workspace.Arena, p, a);
            Csr r = restriction.AsMatrix(aggregates ? workspace.Arena : untilNext);
            a = Galerkin.Product(builder, workspace, r, a, p);
            (level.P, level.CoarseB, level.CoarseX) = (p, workspace.NewArray(a.Rows), workspace.NewArray(a.Rows));
            level.Restrict = aggregates ? (fine, coarse) => Multiply(r, fine, coarse, adds: false) : restriction.Apply;
            if (aggregates && level.A.Count > 3L * a.Count && a.Rows > CoarsestLevel.MostRows)
            {
                level.Second = (workspace.NewArray(a.Rows), workspace.NewArray(a.Rows));
            }
        }

        coarsest = new(a, nullity);
    }

    private delegate void Map(double* from, double* to);

    /// <inheritdoc cref="CoarsestLevel.LeastPivot"/>
    public double LeastPivot => coarsest?.LeastPivot ?? 1;

    public void Apply(DeviceArray r, DeviceArray z) => Cycle(0, r, z);

    /// <summary>Null if the level cannot be coarsened.</summary>
    private Csr? Split(CsrBuilder builder, Csr a, Level level)
    {
        using Arena scratch = new();
        int* diagonal = ((GaussSeidelSmoother)level.Smoother).Diagonal, splitting = scratch.Alloc<int>(a.Rows);
        Csr strong = Coarsening.StrongCouplings(builder, scratch, a, diagonal);
        int kept = Coarsening.Split(scratch, workspace.Meter, strong, splitting);
        return kept == 0 || kept > 0.85 * a.Rows ? null
            : new ClassicalInterpolation(builder, scratch, workspace.Team.Size, a.Rows)
                .Build(workspace.Arena, a, diagonal, strong, splitting, kept);
    }

    /// <inheritdoc cref="Split"/>
    private Csr? Aggregate(CsrBuilder builder, Csr a)
    {
        using Arena scratch = new();
        int* numbers = scratch.Alloc<int>(a.Rows);
        int count = Aggregation.Aggregate(workspace.Meter, a, numbers);

        // About 1.4 over the largest eigenvalue of D⁻¹A, which is 2 on the finest level and about 1.5 below.
        double weight = levels.Count == 1 ? 0.75 : 0.9;
        return count == 0 ? null : Aggregation.Interpolation(builder, workspace.Arena, a, numbers, count, weight);
    }

    private void Cycle(int depth, DeviceArray b, DeviceArray result)
    {
        if (depth == levels.Count)
        {
            coarsest!.Solve(new(b.Data, b.Length), new(result.Data, result.Length));
            return;
        }

        Level level = levels[depth];
        (DeviceArray x, DeviceArray residual) = level.Smoother.PreSmooth(b, result);
        if (level.Restrict is not null)
        {
            level.Restrict(residual.Data, level.CoarseB!.Data);
            Cycle(depth + 1, level.CoarseB, level.CoarseX!);
            if (level.Second is var (rest, correction))
            {
                Multiply(levels[depth + 1].A, level.CoarseX!.Data, rest.Data, adds: false);
                rest.Axpy(level.CoarseB, -1, rest);
                Cycle(depth + 1, rest, correction);
                level.CoarseX.Axpy(level.CoarseX, 1, correction);
            }

            Multiply(level.P, level.CoarseX!.Data, x.Data, adds: true);
        }

        level.Smoother.PostSmooth(b, result);
    }

    private void Multiply(Csr matrix, double* x, double* y, bool adds) =>
        workspace.Team.ForBlocks(matrix.Rows, matrix.Block, (first, end) =>
        {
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
        public DeviceArray? CoarseB, CoarseX;
        public Csr P;

        /// <summary>Null if this level is the last, and only smoothed.</summary>
        public Map? Restrict;

        /// <summary>The arrays of a second coarse correction, which makes a W-cycle; null if there is none.</summary>
        public (DeviceArray Residual, DeviceArray Correction)? Second;
    }
}
