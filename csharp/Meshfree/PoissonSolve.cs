using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>From a problem to its solution.</summary>
internal sealed unsafe class PoissonSolve
{
    private readonly Assembly assembly;
    private readonly Equations equations;
    private readonly FloatingParts floating;
    private readonly ArenaArray<double> right, x;
    private readonly PinnedSystem solver;

    public PoissonSolve(Workspace workspace, Problem problem, SolverSettings settings)
    {
        assembly = new(workspace, problem, Timer, work: 0.3);
        (equations, floating) = (new(workspace, assembly), new(assembly));
        Diagnosis.Warn(workspace, assembly, equations);
        right = workspace.Arena.AllocArray<double>(assembly.Count);
        x = workspace.Arena.AllocArray<double>(assembly.Count);
        x.Span.Clear();
        solver = new(workspace, equations, floating, settings with { IsElliptic = settings.Rtol <= 2e-10 });
        Timer.Lap(Phase.Preparing);
    }

    public PhaseTimer Timer { get; } = new();

    /// <summary>
    /// Where only Neumann conditions hold, the share of the data that has no solution, beyond what the method's own
    /// error explains; otherwise 0.
    /// </summary>
    public double Incompatibility { get; private set; }

    /// <summary>Writes u, or the best iterate, and for each point its radius and what was taken from its f.</summary>
    public Solution Run(double* u, double* radii, double* shifts)
    {
        double[] taken = new double[floating.Pins.Count];
        try
        {
            long earlier = taken.Length > 0 ? MakeCompatible(taken) : 0;
            for (int row = 0; row < assembly.Count; row++)
            {
                right[row] = equations.Right(row) - (Taken(row) * equations.PerSource(row));
                x[row] = assembly.IsDirichlet(row) ? right[row] : taken.Length > 0 ? x[row] : 0;
            }

            Solution solution = solver.Solve(right.Pointer, x.Pointer, x.Pointer, work: taken.Length > 0 ? 0 : 0.7);
            return solution with { Iterations = solution.Iterations + earlier };
        }
        finally
        {
            CentreParts();
            double unit = assembly.Problem.Cloud.Unit;
            for (int row = 0; row < assembly.Count; row++)
            {
                int point = assembly.Domain.PointOf(row);
                u[point] = assembly.IsDirichlet(row) ? equations.Right(row) : x[row];
                radii[point] = assembly.RadiusAt(row);
                shifts[point] = Taken(row) / unit / unit;
            }

            Timer.Lap(Phase.Iterating);
        }

        double Taken(int row) => taken.Length > 0 && floating[row] >= 0 ? taken[floating[row]] : 0;
    }

    /// <summary>
    /// Finds the constant to take from f in each floating part so that a solution exists, and leaves that solution in
    /// x. Even exact data need one, of the size of the method's error. Returns the iterations.
    /// </summary>
    private long MakeCompatible(double[] taken)
    {
        for (int row = 0; row < assembly.Count; row++)
        {
            right[row] = equations.Right(row);
        }

        long iterations = solver.SolvePinned(right.Pointer, x.Pointer, taken, work: 0.7);
        (double Magnitude, double Weight, int Count)[] sums = new (double, double, int)[taken.Length];
        for (int row = 0; row < assembly.Count; row++)
        {
            if (floating[row] is int part and >= 0)
            {
                double k = assembly.Problem.K(assembly.Domain.PointOf(row));
                double size = Math.Abs(equations.FromSource(row)) + Math.Abs(equations.FromCondition(row));
                (double magnitude, double weight, int count) = sums[part];
                sums[part] = (magnitude + (k * size), weight + (k * Math.Abs(equations.PerSource(row))), count + 1);
            }
        }

        foreach ((int part, (double magnitude, double weight, int count)) in sums.Index())
        {
            double share = magnitude == 0 ? 0 : Math.Min(Math.Abs(taken[part]) * weight / magnitude, 1);
            double explained = Math.Clamp(20 * Math.Pow(count, -2.0 / assembly.Problem.Cloud.Dimensions), 0.005, 0.3);
            Incompatibility = Math.Max(Incompatibility, share > explained ? share : 0);
        }

        return iterations;
    }

    private void CentreParts()
    {
        (double Sum, int Count)[] sums = new (double, int)[floating.Pins.Count];
        for (int row = 0; row < assembly.Count && sums.Length > 0; row++)
        {
            if (floating[row] is int part and >= 0)
            {
                sums[part] = (sums[part].Sum + x[row], sums[part].Count + 1);
            }
        }

        for (int row = 0; row < assembly.Count && sums.Length > 0; row++)
        {
            x[row] -= floating[row] is int part and >= 0 ? sums[part].Sum / sums[part].Count : 0;
        }
    }
}
