using Motes.Compute;
using Motes.Linear;

namespace Motes.Heat;

/// <summary>Starts each solve from the old state.</summary>
internal sealed unsafe class IterativeStep : ImplicitStep
{
    private readonly Solver solver;
    private readonly SolverSettings settings;
    private readonly DeviceArray fromEnds;
    private readonly double endsNorm;
    private double unit;
    private int failedMethods;

    public IterativeStep(Workspace workspace, int count, double r, double? left, double? right, SolverSettings settings)
    {
        Require.That(r <= 1e12, "kappa * dt / dx^2", "at most 1e12 for any solver but 'thomas'", r);
        double* beside = workspace.Arena.Alloc<double>(2L * count), diagonal = beside + count;
        for (int row = 0; row < count; row++)
        {
            int neighbours = (row > 0 || left is not null ? 1 : 0) + (row + 1 < count || right is not null ? 1 : 0);
            (beside[row], diagonal[row]) = (-r, 1 + (neighbours * r));
        }

        HostMatrix matrix = MatrixInput.Tridiagonal(workspace, count, beside, diagonal, beside);
        solver = new(new(matrix, settings, testsAccuracy: false), settings) { AcceptsRounding = true };
        (this.settings, fromEnds) = (settings, workspace.NewArray(count));
        fromEnds.Fill(workspace.Team, row => r * ((row == 0 ? left ?? 0 : 0) + (row + 1 == count ? right ?? 0 : 0)));
        endsNorm = double.Hypot(left ?? 0, right ?? 0);
    }

    public override long Iterations => solver.State.Count;

    public override int FailedMethods
    {
        get => failedMethods;
        set => solver.SkipTo(failedMethods = value);
    }

    public override void Solve(DeviceArray u)
    {
        // A decaying state is brought back to near 1, before its squares vanish.
        Iteration it = solver.State;
        double largest = Math.Max(u.MaxAbs(), endsNorm);
        unit = largest > 0 ? Math.ScaleB(1, Math.Max(Math.ILogB(largest), -1000)) : 1;
        double size = it.Backend.Axpby(it.X, 1 / unit, u, 0, u) + (endsNorm / unit);
        it.B.Axpy(it.X, 1 / unit, fromEnds);

        // No eigenvalue is below 1, so the residual bounds the error. A tolerance relative to u alone would let a
        // small step change nothing.
        double change = solver.Begin(), target = Math.Max(settings.Rtol * Math.Min(size, change), settings.Atol / unit);
        if (!solver.TryReach(Math.Max(target, solver.RoundingFloor(size))))
        {
            throw solver.Failure(size, it.Target);
        }
    }

    public override void Finish(DeviceArray u, DeviceArray w)
    {
        solver.State.Backend.Axpby(w, unit, solver.State.X, 0, solver.State.X);
        failedMethods = solver.AttemptNumber;
    }
}
