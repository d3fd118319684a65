using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// A solver for equations that may have floating parts. One point of each gets one more u in its row, and a solution
/// that is zero there solves the true system too. Such a solution exists once a constant is taken from the part's f.
/// </summary>
internal sealed unsafe class PinnedSystem
{
    private readonly FloatingParts? floating;
    private readonly Equations equations;
    private readonly PreparedSystem solver;

    // The solution for a source of 1 in the floating parts, once it is known.
    private readonly ArenaArray<double> response;
    private bool hasResponse;

    /// <summary>With null for the floating parts, nothing is pinned.</summary>
    public PinnedSystem(Workspace workspace, Equations equations, FloatingParts? floating, SolverSettings settings)
    {
        (this.equations, this.floating) = (equations, floating is { Pins.Count: > 0 } ? floating : null);
        Csr matrix = equations.Matrix;
        this.floating?.Pins.ForEach(row => matrix.Values[matrix.DiagonalOf(row)]++);
        response = workspace.Arena.AllocArray<double>(this.floating is null ? 0 : matrix.Rows);
        solver = new(new SparseMatrix(workspace, matrix), settings, acceptsRounding: true);
        solver.Prepare();
    }

    /// <inheritdoc cref="PreparedSystem.Solve"/>
    public Solution Solve(double* right, double* x0, double* x, double work) => solver.Solve(right, x0, x, work);

    /// <summary>
    /// Writes the solution that is zero at the pins, and the constant taken from each floating part's f. Returns the
    /// iterations.
    /// </summary>
    public long SolvePinned(double* right, double* x, Span<double> taken, double work)
    {
        long iterations = solver.Solve(right, null, x, work / 2).Iterations;
        if (!hasResponse)
        {
            for (int row = 0; row < response.Length; row++)
            {
                response[row] = floating![row] < 0 ? 0 : equations.PerSource(row);
            }

            iterations += solver.Solve(response.Pointer, null, response.Pointer, work / 2).Iterations;
            hasResponse = true;
        }

        foreach ((int part, int pin) in floating!.Pins.Index())
        {
            taken[part] = x[pin] / response[pin];
        }

        for (int row = 0; row < response.Length; row++)
        {
            x[row] -= floating[row] is int part and >= 0 ? taken[part] * response[row] : 0;
        }

        return iterations;
    }
}
