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

    /// <summary>Takes note that the state was set from outside.</summary>
    public virtual void Begin()
    {
    }

    public abstract void Advance(double dt, int steps);
}

/// <summary>Writes a function of <paramref name="state"/> to <paramref name="rate"/>.</summary>
internal delegate void RightHandSide(DeviceArray state, DeviceArray rate);

/// <summary>Makes a stepper for p″ = a(p).</summary>
internal delegate Stepper StepperFactory(Workspace workspace, DeviceArray p, DeviceArray v, RightHandSide accelerate);
