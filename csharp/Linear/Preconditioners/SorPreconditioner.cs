using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Takes one sweep of successive over-relaxation from zero, which solves (D/ω + L)·z = r for the diagonal D and the
/// part L below it. With ω = 1 this is a sweep of Gauss-Seidel. Each row waits for those before it, so the sweep runs
/// on one thread.
/// </summary>
internal sealed unsafe class SorPreconditioner(Backend backend, double omega) : IPreconditioner
{
    public void Apply(DeviceArray r, DeviceArray z)
    {
        HostMatrix matrix = backend.Matrix;
        for (long first = 0; first < matrix.Order; first += matrix.Block)
        {
            int end = (int)Math.Min(first + matrix.Block, matrix.Order);
            matrix.SolveLower(r.Data, omega, z.Data, (int)first, end);

            // Adding no progress still lets the meter notice that the call was cancelled.
            backend.Workspace.Meter.Add(0);
        }
    }
}
