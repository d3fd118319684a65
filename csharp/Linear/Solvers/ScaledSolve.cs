using Motes.Compute;

namespace Motes.Linear;

/// <summary>Solves in units in which b is near 1, so that no square overflows or vanishes.</summary>
internal static unsafe class ScaledSolve
{
    /// <summary>Writes the solution, or the best iterate, to x. The result's own X is empty.</summary>
    /// <exception cref="ConvergenceException">With that result as its solution.</exception>
    public static Solution Run(
        Workspace workspace, HostMatrix matrix, SolverSettings settings, double* b, double* x0, double* x)
    {
        return matrix.Order == 0
            ? new(default, 0, new double[1], settings.Method, settings.Preconditioner)
            : Run(new Solver(workspace, matrix, settings), settings, b, x0, x, work: 1);
    }

    public static Solution Run(Solver solver, SolverSettings settings, double* b, double* x0, double* x, double work)
    {
        Iteration it = solver.State;
        (Team team, int order) = (it.Backend.Workspace.Team, it.X.Length);
        Require.AllFinite(b, order, 1, "b");
        Require.AllFinite(x0, x0 is null ? 0 : order, 1, "x0");
        double largest = HostArray.MaxAbs(b, order);
        int power = largest > 0 ? Math.ILogB(largest) : 0, xPower = power - it.Backend.Matrix.Power;
        it.B.Fill(team, row => Math.ScaleB(b[row], -power));
        it.X.Clear();
        if (x0 is not null && largest > 0)
        {
            it.X.Fill(team, row => Math.ScaleB(x0[row], -xPower));
        }

        it.Work = work;
        solver.Begin();
        double norm = it.Backend.Norm(it.B);
        bool solved = solver.TryReach(Math.Max(settings.Rtol * norm, Math.ScaleB(settings.Atol, -power)));
        double size = it.X.MaxAbs(), trueSize = Math.ScaleB(size, xPower);
        if (size > 0 && trueSize is not (> 1e-291 and <= double.MaxValue))
        {
            throw new ArgumentException("the solution is beyond the range of double precision; rescale A or b");
        }

        it.X.Download(x);
        team.ForBlocks(xPower == 0 ? 0 : order, HostArray.Block, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                x[row] = Math.ScaleB(x[row], xPower);
            }
        });
        double[] residuals = [.. it.History.Select(each => Math.ScaleB(each, power))];
        Solution solution = new(default, it.Count, residuals, solver.Attempt.Method, solver.Attempt.Preconditioner);
        if (!solved)
        {
            ConvergenceException failure = solver.Failure(norm);
            failure.Solution = solution;
            throw failure;
        }

        return solution;
    }
}
