using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A prepared system that lasts from call to call, with its own copy of the matrix. Calls take turns.
/// </summary>
internal sealed unsafe class KeptSystem : IDisposable
{
    private readonly Lock turn = new();
    private readonly Workspace workspace;
    private readonly SolverSettings settings;
    private HostMatrix matrix = null!;
    private PreparedSystem? system, transposed;

    public KeptSystem(Func<Workspace, HostMatrix> read, SolverSettings settings, ComputeOptions options)
    {
        (workspace, this.settings) = (new(options, isKept: true), settings);
        try
        {
            workspace.Call(options, 0, _ =>
            {
                matrix = read(workspace).Copy(transposed: false);
                system = new(matrix, settings);
                system.Prepare();
            });
        }
        catch
        {
            workspace.Dispose();
            throw;
        }
    }

    public int Order => matrix.Order;

    /// <inheritdoc cref="PreparedSystem.Solve"/>
    public Solution Solve(double* b, double* x0, double* x, ComputeOptions options)
    {
        Solution solution = null!;
        InTurn(options, () => solution = system!.Solve(b, x0, x));
        return solution;
    }

    /// <summary>Applies the approximate inverse, or its transpose.</summary>
    public void Precondition(double* r, double* z, bool isTransposed, ComputeOptions options) => InTurn(options, () =>
    {
        if (!isTransposed || system!.Inverse is null or JacobiPreconditioner ||
            (matrix.IsSymmetric && system.Inverse is not SorPreconditioner))
        {
            system!.Precondition(r, z);
            return;
        }

        Require.That(
            system.Inverse is Factorization or Thomas, "the solver that uses this preconditioner",
            "one that needs no transpose of it, such as bicgstab or gmres", "one that does");
        (transposed ??= new(matrix.Copy(transposed: true), new() { Method = SolverMethod.Direct })).Precondition(r, z);
    });

    public void Dispose()
    {
        lock (turn)
        {
            (system, transposed) = (null, null);
            workspace.Dispose();
            Arena.Trim();
        }
    }

    private void InTurn(ComputeOptions options, Action work)
    {
        // A call that waits can be cancelled too.
        while (!turn.TryEnter(10))
        {
            options.Progress?.Report(0);
        }

        try
        {
            Require.That(system is not null, "handle", "that of a solver that is not freed", "one that is");
            workspace.Call(options, 1, _ => work());
        }
        finally
        {
            turn.Exit();
        }
    }
}
