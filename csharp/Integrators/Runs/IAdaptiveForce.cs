using Motes.Compute;

namespace Motes.Integrators;

/// <summary>What the adaptive method needs of the acceleration a(t, p, v).</summary>
internal interface IAdaptiveForce
{
    /// <summary>
    /// If this is false, the method does not trouble to bring the velocities up to date within a step.
    /// </summary>
    bool UsesVelocities { get; }

    void Accelerate(double time, DoubleDouble positions, DeviceArray velocities, DeviceArray accelerations);

    /// <summary>Writes, for each coordinate, one over the error that a step may make in its velocity.</summary>
    /// <param name="positions">Where the step starts.</param>
    /// <param name="speed">The largest speed in the step.</param>
    /// <param name="weights">The result.</param>
    void SetErrorWeights(DoubleDouble positions, double speed, DeviceArray weights);
}
