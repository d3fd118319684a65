using Motes.Compute;

namespace Motes.Integrators;

/// <summary>
/// A fixed-step method over whole arrays. Between steps the state is all that it knows, so a run that is taken up
/// from a state goes on bit for bit.
/// </summary>
internal abstract class Stepper(params DeviceArray[] state)
{
    public DeviceArray[] State { get; } = state;

    /// <summary>The evaluations of the rate in a step.</summary>
    public virtual int Stages => 1;

    /// <summary>Takes note that the state was set from outside, and is that of the given time.</summary>
    public virtual void Begin(double time)
    {
    }

    /// <summary>Takes some steps from the given time.</summary>
    public abstract void Advance(double time, double dt, int steps);

    /// <summary>Is called after the state has been read from a checkpoint.</summary>
    public virtual void UnpackFromCheckpoint()
    {
    }
}

/// <summary>
/// The right-hand side of p″ = f(t, p, p′). For an equation of the first order, y′ = f(t, y), both arrays are y.
/// </summary>
internal delegate void RightHandSide(double time, DeviceArray positions, DeviceArray velocities, DeviceArray result);

/// <summary>Makes a stepper for p″ = a(t, p, v).</summary>
internal delegate Stepper StepperFactory(Workspace workspace, DeviceArray p, DeviceArray v, RightHandSide accelerate);
