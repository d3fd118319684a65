using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Approximates the matrix by its diagonal, and so divides each entry of a residual by its row's diagonal entry.
/// </summary>
internal sealed unsafe class JacobiPreconditioner : IPreconditioner
{
    private readonly Backend backend;
    private readonly DeviceArray inverseDiagonal;

    public JacobiPreconditioner(Backend backend)
    {
        this.backend = backend;
        inverseDiagonal = backend.NewArray();
        double* diagonal = backend.Matrix.Diagonal;
        inverseDiagonal.Fill(backend.Workspace.Team, row => 1 / diagonal[row]);
    }

    public void Apply(DeviceArray r, DeviceArray z) => backend.Apply<DiagonalScale>(0, 0, z, inverseDiagonal, r);

    public double ApplyAndDot(Backend backend, DeviceArray r, DeviceArray z) =>
        backend.Run<DiagonalScale>(0, 0, z, inverseDiagonal, r).First;
}
