using Motes.Compute;
using Motes.Lanes;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>From a problem to its solution.</summary>
internal sealed unsafe class PoissonSolve
{
    private readonly Workspace workspace;
    private readonly Assembly assembly;
    private readonly FloatingParts floating;
    private readonly ArenaArray<double> right, x;
    private readonly PreparedSystem solver;

    public PoissonSolve(Workspace workspace, Problem problem, SolverSettings settings)
    {
        this.workspace = workspace;
        assembly = new(workspace, problem, Timer, work: 0.3);
        Diagnosis.RequireFinite(assembly);
        floating = new(assembly);
        right = workspace.Arena.AllocArray<double>(assembly.Count);
        x = workspace.Arena.AllocArray<double>(assembly.Count);
        x.Span.Clear();

        // A pin's row gets one more u. A solution that is zero at the pins solves the true system too.
        Csr matrix = assembly.Matrix;
        foreach (int row in floating.Pins)
        {
            int first = matrix.Offsets[row];
            matrix.Values[
                first + new Span<int>(matrix.Columns + first, matrix.Offsets[row + 1] - first).IndexOf(row)]++;
        }

        solver = new(new SparseMatrix(workspace, matrix), settings, acceptsRounding: true);
        solver.Prepare();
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
                RowSummary<Scalar64> summary = assembly.RowInfos[row].Summary;
                right[row] = summary.Right.Value - (Taken(row) * summary.PerSource.Value);
                x[row] = IsFixed(row) ? right[row] : taken.Length > 0 ? x[row] : 0;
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
                int point = assembly.List.Order[row];
                u[point] = IsFixed(row) ? assembly.RowInfos[row].Summary.Right.Value : x[row];
                radii[point] = assembly.Problem.Radius ?? (assembly.RowInfos[row].Radius * unit);
                shifts[point] = Taken(row) / unit / unit;
            }

            Timer.Lap(Phase.Iterating);
        }

        double Taken(int row) => taken.Length > 0 && floating[row] >= 0 ? taken[floating[row]] : 0;

        bool IsFixed(int row) => assembly.RowInfos[row].Length == 1;
    }

    /// <summary>
    /// Finds the constant to take from f in each floating part so that a solution exists, and leaves that solution in
    /// x. Even exact data need one, of the size of the method's error. Returns the iterations.
    /// </summary>
    private long MakeCompatible(double[] taken)
    {
        ArenaArray<double> response = workspace.Arena.AllocArray<double>(assembly.Count);
        long iterations = 0;
        Solve(x, row => assembly.RowInfos[row].Summary.Right.Value);
        Solve(response, row => floating[row] < 0 ? 0 : assembly.RowInfos[row].Summary.PerSource.Value);
        foreach ((int part, int pin) in floating.Pins.Index())
        {
            taken[part] = x[pin] / response[pin];
        }

        (double Magnitude, double Weight, int Count)[] sums = new (double, double, int)[taken.Length];
        for (int row = 0; row < assembly.Count; row++)
        {
            if (floating[row] is int part and >= 0)
            {
                RowSummary<Scalar64> summary = assembly.RowInfos[row].Summary;
                x[row] -= taken[part] * response[row];
                (double magnitude, double weight, int count) = sums[part];
                sums[part] =
                    (magnitude + summary.Magnitude.Value, weight + Math.Abs(summary.PerSource.Value), count + 1);
            }
        }

        foreach ((int part, (double magnitude, double weight, int count)) in sums.Index())
        {
            double share = magnitude == 0 ? 0 : Math.Min(Math.Abs(taken[part]) * weight / magnitude, 1);
            double explained = Math.Clamp(20 * Math.Pow(count, -2.0 / assembly.Problem.Cloud.Dimensions), 0.005, 0.3);
            Incompatibility = Math.Max(Incompatibility, share > explained ? share : 0);
        }

        return iterations;

        void Solve(ArenaArray<double> solution, Func<int, double> entry)
        {
            for (int row = 0; row < assembly.Count; row++)
            {
                right[row] = entry(row);
            }

            iterations += solver.Solve(right.Pointer, null, solution.Pointer, work: 0.35).Iterations;
        }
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
