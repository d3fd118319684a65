using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A preconditioner is a fixed linear map that is near the inverse of the matrix and cheap to apply. Applied to a
/// residual, it gives an estimate of the error, which an iterative method uses as a direction for its step.
/// </summary>
internal interface IPreconditioner
{
    /// <summary>Writes to z an approximate solution of A·z = r.</summary>
    void Apply(DeviceArray r, DeviceArray z);

    /// <summary>
    /// Writes z as <see cref="Apply"/> does, and returns r·z. Some preconditioners can do both in one pass.
    /// </summary>
    double ApplyAndDot(Backend backend, DeviceArray r, DeviceArray z)
    {
        Apply(r, z);
        return backend.Dot(r, z);
    }
}
