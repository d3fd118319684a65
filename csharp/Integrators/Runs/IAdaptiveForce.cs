using Motes.Compute;

namespace Motes.Integrators;

/// <summary>What the adaptive method needs of the force a(p).</summary>
internal interface IAdaptiveForce
{
    void Accelerate(DoubleDouble positions, DeviceArray accelerations);

    /// <summary>Writes, for each coordinate, one over the error that a step may make in its velocity.</summary>
    /// <param name="positions">Where the step starts.</param>
    /// <param name="speed">The largest in the step.</param>
    /// <param name="weights">The result.</param>
    void SetErrorWeights(DoubleDouble positions, double speed, DeviceArray weights);
}
