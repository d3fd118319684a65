using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Solves equations that may have <see cref="FloatingParts"/>, which would make the matrix singular. One point of each
/// such part is pinned, by adding 1 to its diagonal entry. A solution of the pinned system that is zero at the pins
/// solves the true system too, and there is such a solution once the right constant is subtracted from each part's f.
/// </summary>
internal sealed unsafe class PinnedSystem
{
    private readonly FloatingParts? floating;
    private readonly Equations equations;
    private readonly PreparedSystem solver;

    // This is the solution for a source of 1 in the floating parts. It is computed when it is first needed.
    private readonly ArenaArray<double> response;
    private bool hasResponse;

    /// <summary>Pins the equations' matrix in place, and prepares a solver. Without parts, nothing is pinned.</summary>
    public PinnedSystem(Workspace workspace, Equations equations, FloatingParts? floating, SolverSettings settings)
    {
        this.equations = equations;
        this.floating = floating;
        Csr matrix = equations.Matrix;
        List<int> pins = floating?.Pins ?? [];
        foreach (int row in pins)
        {
            matrix.Values[matrix.DiagonalOf(row)] += 1;
        }

        response = workspace.Arena.AllocArray<double>(pins.Count > 0 ? matrix.Rows : 0);
        solver = new(new SparseMatrix(workspace, matrix), settings, acceptsRounding: true);
        solver.Prepare();
    }

    /// <inheritdoc cref="PreparedSystem.Solve"/>
    public Solution Solve(double* right, double* x0, double* x, double work) => solver.Solve(right, x0, x, work);

    /// <summary>
    /// Writes the solution that is zero at the pins, and the constant subtracted from each floating part's f. Returns
    /// the number of iterations. There must be floating parts.
    /// </summary>
    public long SolvePinned(double* right, double* x, Span<double> subtracted, double work)
    {
        FloatingParts parts = floating!;
        long iterations = solver.Solve(right, null, x, work / 2).Iterations;
        if (!hasResponse)
        {
            iterations += SolveForResponse(parts, work / 2);
        }

        SubtractResponse(parts, x, subtracted);
        return iterations;
    }

    /// <summary>
    /// Solves roughly, as an estimate of the error needs, and changes no later solve. In floating parts it does what
    /// <see cref="SolvePinned"/> does, which must have been called before.
    /// </summary>
    public void Approximate(double* right, double* x, Span<double> subtracted, double tolerance, bool trustsMultigrid)
    {
        solver.Approximate(right, x, tolerance, trustsMultigrid);
        if (floating is { Count: > 0 })
        {
            SubtractResponse(floating, x, subtracted);
        }
    }

    private void SubtractResponse(FloatingParts parts, double* x, Span<double> subtracted)
    {
        foreach ((int part, int pin) in parts.Pins.Index())
        {
            subtracted[part] = x[pin] / response[pin];
        }

        for (int row = 0; row < response.Length; row++)
        {
            int part = parts.PartOf(row);
            if (part != FloatingParts.None)
            {
                x[row] -= subtracted[part] * response[row];
            }
        }
    }

    private long SolveForResponse(FloatingParts parts, double work)
    {
        for (int row = 0; row < response.Length; row++)
        {
            response[row] = parts.PartOf(row) == FloatingParts.None ? 0 : equations.PerSource(row);
        }

        long iterations = solver.Solve(response.Pointer, null, response.Pointer, work).Iterations;
        hasResponse = true;
        return iterations;
    }
}
