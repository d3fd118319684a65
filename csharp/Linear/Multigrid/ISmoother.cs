using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// A smoother removes the rough part of the error on one level, by a few cheap local steps. It runs once before the
/// coarse correction and once after. The two runs are adjoint, which makes the cycle symmetric.
/// </summary>
internal interface ISmoother
{
    /// <summary>
    /// Smooths from zero. Returns the iterate and its residual, one of which is in the result's array.
    /// </summary>
    (DeviceArray X, DeviceArray Residual) PreSmooth(DeviceArray b, DeviceArray result);

    /// <summary>
    /// Goes on from the iterate of <see cref="PreSmooth"/>, which has since been corrected, and writes the result.
    /// </summary>
    void PostSmooth(DeviceArray b, DeviceArray result);
}
