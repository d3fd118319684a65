using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>
/// Classical algebraic multigrid (Ruge and Stüben, 1987): one V-cycle, with one sweep before the coarse correction and
/// one after.
/// </summary>
internal sealed unsafe class Hierarchy : IPreconditioner
{
    private readonly Team team;
    private readonly List<Level> levels = [];
    private readonly CoarsestLevel? coarsest;

    /// <summary>The matrix must have sorted rows, each with a diagonal entry.</summary>
    public Hierarchy(Workspace workspace, Csr a)
    {
        team = workspace.Team;
        Arena arena = workspace.Arena;

        // Coarser matrices can fill in until they cost more than they give.
        for (long budget = (8L * a.Count) + 100_000; a.Rows > CoarsestLevel.MostRows; budget -= a.Count)
        {
            Level level = new(new(team, arena, a), arena, a.Rows);
            levels.Add(level);
            using CsrBuilder builder = new(team);
            using Arena untilNext = new();
            Transfer transfer = new(builder, untilNext, team.Size, a.Rows);
            using (Arena scratch = new())
            {
                int* diagonal = level.Smoother.Diagonal, splitting = scratch.Alloc<int>(a.Rows);
                Csr strong = Coarsening.StrongCouplings(builder, scratch, a, diagonal);
                int kept = Coarsening.Split(scratch, workspace.Meter, strong, splitting);
                if (kept == 0 || kept > 0.85 * a.Rows || budget < a.Count)
                {
                    return;
                }

                level.P = transfer.Interpolation(arena, a, diagonal, strong, splitting, kept);
            }

            level.R = new(team, arena, level.P, a, level.Smoother.Diagonal);
            a = transfer.Galerkin(arena, level.R.AsMatrix(untilNext), a, level.P);
            level.CoarseB = arena.Alloc<double>(a.Rows);
            level.CoarseX = arena.Alloc<double>(a.Rows);
        }

        coarsest = new(a);
    }

    public void Apply(DeviceArray r, DeviceArray z) => Cycle(0, r.Data, z.Data);

    private void Cycle(int depth, double* b, double* result)
    {
        if (depth == levels.Count)
        {
            coarsest!.Solve(new(b, coarsest.Order), new(result, coarsest.Order));
            return;
        }

        // The result's array holds the residual until the last sweep.
        Level level = levels[depth];
        level.Smoother.PreSmooth(b, level.X, result);
        if (level.R is not null)
        {
            level.R.Apply(result, level.CoarseB);
            Cycle(depth + 1, level.CoarseB, level.CoarseX);
            AddProduct(level.P, level.CoarseX, level.X);
        }

        level.Smoother.PostSmooth(b, level.X, result);
    }

    private void AddProduct(Csr matrix, double* x, double* y) =>
        team.ForBlocks(matrix.Rows, matrix.Block, (first, end) =>
        {
            Csr m = matrix;
            for (nint row = first; row < end; row++)
            {
                y[row] += m.RowTimes(row, x);
            }
        });

    private sealed class Level(Smoother smoother, Arena arena, int rows)
    {
        public readonly Smoother Smoother = smoother;
        public readonly double* X = arena.Alloc<double>(rows);
        public double* CoarseB, CoarseX;
        public Csr P;

        /// <summary>Null if this level is the last, and only smoothed.</summary>
        public Restriction? R;
    }
}
