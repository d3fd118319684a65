using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Keeps a <see cref="PreparedSystem"/> from call to call, as Python's Solver does, so that its factors or its
/// multigrid levels are made only once. It owns its memory and a copy of the matrix. A lock makes calls from several
/// threads take turns.
/// </summary>
internal sealed unsafe class KeptSystem : IDisposable
{
    // A call that waits for its turn wakes this often, which is too soon for a person to notice after Ctrl-C.
    private const int PollMilliseconds = 10;

    private readonly Lock turn = new();
    private readonly Workspace workspace;
    private HostMatrix matrix = null!;
    private PreparedSystem? system, transposed;

    public KeptSystem(Func<Workspace, HostMatrix> read, SolverSettings settings, ComputeOptions options)
    {
        workspace = new(options, isKept: true);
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
        if (!isTransposed || IsInverseSymmetric())
        {
            system!.Precondition(r, z);
            return;
        }

        Require.That(
            system!.Inverse is Factorization or TridiagonalLu, "the solver that uses this preconditioner",
            "one that needs no transpose of it, such as bicgstab or gmres", "one that does");
        transposed ??= new(matrix.Copy(transposed: true), new() { Method = SolverMethod.Direct });
        transposed.Precondition(r, z);
    });

    public void Dispose()
    {
        lock (turn)
        {
            system = null;
            transposed = null;
            workspace.Dispose();
            Arena.Trim();
        }
    }

    private bool IsInverseSymmetric() => system!.Inverse is null or JacobiPreconditioner ||
        (matrix.IsSymmetric && system.Inverse is not SorPreconditioner);

    private void InTurn(ComputeOptions options, Action work)
    {
        // Reporting progress lets a call be cancelled while it waits.
        while (!turn.TryEnter(PollMilliseconds))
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
