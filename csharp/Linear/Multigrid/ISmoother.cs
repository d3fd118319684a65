using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>One level's smoother. Its two halves are adjoint, which makes the cycle symmetric.</summary>
internal interface ISmoother
{
    /// <summary>
    /// Smooths from zero. Returns the iterate and its residual, one of which is in the result's array.
    /// </summary>
    (DeviceArray X, DeviceArray Residual) PreSmooth(DeviceArray b, DeviceArray result);

    /// <summary>Goes on from that iterate, which has been corrected since, and writes the result.</summary>
    void PostSmooth(DeviceArray b, DeviceArray result);
}
