using Motes.Compute;

namespace Motes.Linear;

/// <summary>Something near the inverse of the matrix.</summary>
internal interface IPreconditioner
{
    void Apply(DeviceArray r, DeviceArray z);

    /// <summary>The same, and returns r·z.</summary>
    double ApplyAndDot(Backend backend, DeviceArray r, DeviceArray z)
    {
        Apply(r, z);
        return backend.Dot(r, z);
    }
}

internal sealed unsafe class JacobiPreconditioner : IPreconditioner
{
    private readonly Backend backend;
    private readonly DeviceArray inverse;

    public JacobiPreconditioner(Backend backend)
    {
        (this.backend, inverse) = (backend, backend.NewArray());
        double* diagonal = backend.Matrix.Diagonal;
        inverse.Fill(backend.Workspace.Team, row => 1 / diagonal[row]);
    }

    public void Apply(DeviceArray r, DeviceArray z) => backend.Apply<DiagonalScale>(0, 0, z, inverse, r);

    public double ApplyAndDot(Backend backend, DeviceArray r, DeviceArray z) =>
        backend.Run<DiagonalScale>(0, 0, z, inverse, r).Item1;
}

/// <summary>One sweep of SOR from zero. Each row waits for those before it, so it runs on one thread.</summary>
internal sealed unsafe class SorPreconditioner(Backend backend, double omega) : IPreconditioner
{
    public void Apply(DeviceArray r, DeviceArray z)
    {
        HostMatrix matrix = backend.Matrix;
        for (long first = 0; first < matrix.Order; first += matrix.Block)
        {
            int end = (int)Math.Min(first + matrix.Block, matrix.Order);
            matrix.SolveLower(r.Data, omega, z.Data, (int)first, end);
            backend.Workspace.Meter.Add(0);
        }
    }
}
